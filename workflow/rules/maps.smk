# One stretch of noise, stage by stage. A case is "noise" or "signal", the paper's worked examples,
# or one injection of the campaign, such as "tfft4-a20-i3".


rule noise:
    input:
        checked("noise"),
    output:
        "{results}/maps/{case}/strain.h5",
    log:
        **records("maps/{case}/strain"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(case_cost),
    params:
        case=of_job(lambda plan, wildcards: plan.case(wildcards.case)),
        noise=of_job(lambda plan, wildcards: noise_param(plan, opens_strain="-" in wildcards.case)),
        code=code("noise.py"),
    script:
        "../scripts/noise.py"


rule peakmap:
    input:
        checked("peakmap", strain="{results}/maps/{case}/strain.h5"),
    output:
        "{results}/maps/{case}/peakmap.h5",
    log:
        **records("maps/{case}/peakmap"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(case_cost),
    params:
        code=code("peakmap.py"),
    script:
        "../scripts/peakmap.py"


rule hough_map:
    input:
        checked("hough_map", peakmap="{results}/maps/{case}/peakmap.h5"),
    output:
        "{results}/maps/{case}/hough-{method}.h5",
    log:
        **records("maps/{case}/hough-{method}"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(case_cost),
    params:
        code=code("hough_map.py"),
    script:
        "../scripts/hough_map.py"


rule critical_ratio:
    input:
        checked("critical_ratio", hough="{results}/maps/{case}/hough-{method}.h5"),
    output:
        "{results}/maps/{case}/critical_ratio-{method}.h5",
    log:
        **records("maps/{case}/critical_ratio-{method}"),
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(case_cost),
    params:
        code=code("critical_ratio.py"),
    script:
        "../scripts/critical_ratio.py"
