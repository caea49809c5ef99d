"""The deep statistic and the follow-up. They are ours, not the paper's."""
