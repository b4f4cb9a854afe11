# A whole configuration for one machine. To use an existing Prometheus, copy the job and the rule file.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - vsyncd.rules.yml

scrape_configs:
  - job_name: vsyncd
    static_configs:
      - targets: ["127.0.0.1:9479"]
        # To be told when any screen of these machines is dark, or frozen:
        #labels: { expect_lit: "true", expect_motion: "true" }
    # Or to be told of one screen:
    #metric_relabel_configs:
    #  - { source_labels: [instance, display], regex: "127.0.0.1:9479;HDMI-A-1", target_label: expect_motion, replacement: "true" }
