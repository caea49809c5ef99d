# One stretch of noise, stage by stage. A case is "noise" or "signal", the paper's worked examples,
# or one injection of the campaign, such as "tfft4-a20-i3".


rule noise:
    input:
        curve_files(settings.noise),
    output:
        "results/maps/{case}/strain.h5",
    log:
        "results/logs/maps/{case}/strain.log",
    group:
        "analysis"
    conda:
        ENVIRONMENT
    resources:
        **needs(case_cost),
    params:
        case=lambda wildcards: plan.case(wildcards.case),
        noise=curve(settings.noise),
        code=code("noise.py"),
    script:
        "../scripts/noise.py"


rule peakmap:
    input:
        "results/maps/{case}/strain.h5",
    output:
        "results/maps/{case}/peakmap.h5",
    log:
        "results/logs/maps/{case}/peakmap.log",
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
        "results/maps/{case}/peakmap.h5",
    output:
        "results/maps/{case}/hough-{method}.h5",
    log:
        "results/logs/maps/{case}/hough-{method}.log",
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
        "results/maps/{case}/hough-{method}.h5",
    output:
        "results/maps/{case}/critical_ratio-{method}.h5",
    log:
        "results/logs/maps/{case}/critical_ratio-{method}.log",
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
