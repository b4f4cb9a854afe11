# promtool test rules vsyncd.rules.test.yml. In each test, the instance "bad" must alert and no other.
rule_files:
  - vsyncd.rules.yml

tests:
  - interval: 1m
    input_series:
      - { series: 'up{job="vsyncd", instance="bad"}', values: "1 0x20" }
      - { series: 'up{job="vsyncd", instance="restarted"}', values: "1x18 0 1" }
    alert_rule_test:
      - alertname: VsyncdDown
        eval_time: 19m
        exp_alerts:
          - exp_labels: { severity: critical, job: vsyncd, instance: bad }
            exp_annotations: { summary: "vsyncd on bad does not answer; see journalctl -u vsyncd" }

  - interval: 1m
    input_series:
      - { series: 'vsyncd_display_state{instance="bad", display="DP-1", state="stalled"}', values: "1x20" }
      - { series: 'vsyncd_display_state{instance="dark", display="DP-1", state="stalled"}', values: "0x20" }
      - { series: 'vsyncd_display_state{instance="dark", display="DP-1", state="off"}', values: "1x20" }
    alert_rule_test:
      - alertname: VsyncdDisplayStalled
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, display: DP-1, state: stalled }
            exp_annotations: { summary: "DP-1 on bad is lit but gives no vblanks; see journalctl -k" }

  - interval: 1m
    input_series:
      - {
          series: 'vsyncd_display_state{instance="bad", display="DP-1", state="acquiring"}',
          values: "1 0 1 0 1 0 1",
        }
      - {
          series: 'vsyncd_display_state{instance="bad", display="DP-1", state="variable"}',
          values: "0 1 0 1 0 1 0",
        }
      - {
          series: 'vsyncd_display_state{instance="switching", display="DP-1", state="acquiring"}',
          values: "0x5 1",
        }
    alert_rule_test:
      - alertname: VsyncdDisplayUnlocked
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, display: DP-1 }
            exp_annotations: { summary: "DP-1 on bad keeps no steady rate; is variable refresh on?" }

  - interval: 1m
    input_series:
      - { series: 'vsyncd_display_fallback{instance="bad", display="timer-0"}', values: "1x20" }
      - { series: 'vsyncd_display_fallback{instance="headless", display="timer-0"}', values: "0x20" }
    alert_rule_test:
      - alertname: VsyncdFellBackToTimer
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, display: timer-0 }
            exp_annotations: { summary: "timer-0 on bad is a timer in place of DRM; run vsyncd doctor" }

  - interval: 1m
    input_series:
      - {
          series: 'vsyncd_wakeup_lateness_seconds_bucket{instance="bad", display="DP-1", le="0.001"}',
          values: "0+3500x20",
        }
      - {
          series: 'vsyncd_wakeup_lateness_seconds_count{instance="bad", display="DP-1"}',
          values: "0+3600x20",
        }
      - {
          series: 'vsyncd_wakeup_lateness_seconds_bucket{instance="good", display="DP-1", le="0.001"}',
          values: "0+3590x20",
        }
      - {
          series: 'vsyncd_wakeup_lateness_seconds_count{instance="good", display="DP-1"}',
          values: "0+3600x20",
        }
      - {
          series: 'vsyncd_wakeup_lateness_seconds_bucket{instance="idle", display="DP-1", le="0.001"}',
          values: "0x20",
        }
      - { series: 'vsyncd_wakeup_lateness_seconds_count{instance="idle", display="DP-1"}', values: "0x20" }
    alert_rule_test:
      - alertname: VsyncdLateWakeUps
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, display: DP-1 }
            exp_annotations:
              { summary: "Over 1% of wake-ups for DP-1 on bad are 1 ms late; run vsyncd doctor" }

  - interval: 1m
    input_series:
      - { series: 'vsyncd_client_janky_frames_total{instance="bad", client="player"}', values: "0+300x20" }
      - { series: 'vsyncd_client_frames_total{instance="bad", client="player"}', values: "0+3600x20" }
      - { series: 'vsyncd_client_janky_frames_total{instance="good", client="player"}', values: "0+30x20" }
      - { series: 'vsyncd_client_frames_total{instance="good", client="player"}', values: "0+3600x20" }
      - { series: 'vsyncd_client_janky_frames_total{instance="seldom", client="clock"}', values: "0+1x20" }
      - { series: 'vsyncd_client_frames_total{instance="seldom", client="clock"}', values: "0+2x20" }
    alert_rule_test:
      - alertname: VsyncdJank
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, client: player }
            exp_annotations:
              { summary: "Over 5% of the frames of player on bad are janky; run vsyncd doctor" }

  - interval: 1m
    input_series:
      - series: 'vsyncd_display_connected{instance="bad", display="DP-1"}'
        values: "1 0x20"
      - series: 'vsyncd_display_connected{instance="bad", display="DP-2"}'
        values: "1x20"
      - series: 'vsyncd_display_connected{instance="replugged", display="DP-1"}'
        values: "1x8 0 0 1"
    alert_rule_test:
      - alertname: VsyncdDisplayUnplugged
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, display: DP-1 }
            exp_annotations: { summary: "DP-1 on bad is unplugged; check its cable and its power" }

  - interval: 1m
    input_series:
      - series: 'vsyncd_screen_lit{instance="bad", display="DP-1", expect_lit="true"}'
        values: "1 0x20"
      - series: 'vsyncd_screen_lit{instance="lit", display="DP-1", expect_lit="true"}'
        values: "1x20"
      - series: 'vsyncd_screen_lit{instance="switching", display="DP-1", expect_lit="true"}'
        values: "1x9 0 1"
      - series: 'vsyncd_screen_lit{instance="off-at-night", display="DP-1", expect_motion="true"}'
        values: "0x20"
    alert_rule_test:
      - alertname: VsyncdScreenDark
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, display: DP-1, expect_lit: "true" }
            exp_annotations: { summary: "DP-1 on bad is dark; is its compositor running?" }

  - interval: 1m
    input_series:
      - series: 'vsyncd_screen_unchanged_seconds{instance="bad", display="DP-1", expect_motion="true"}'
        values: "0+60x20"
      - series: 'vsyncd_screen_unchanged_seconds{instance="slides", display="DP-1", expect_motion="true"}'
        values: "5 25 15 5 25 25"
      - series: 'vsyncd_screen_unchanged_seconds{instance="menu", display="DP-1", expect_lit="true"}'
        values: "0+60x20"
    alert_rule_test:
      - alertname: VsyncdScreenFrozen
        eval_time: 5m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, display: DP-1, expect_motion: "true" }
            exp_annotations: { summary: "DP-1 on bad has shown one picture for 5m 0s" }

  - interval: 1m
    input_series:
      - series: 'vsyncd_screen_lit{instance="bad", display="DP-1", expect_motion="true"}'
        values: "1x20"
      - series: 'vsyncd_screen_lit{instance="playing", display="DP-1", expect_motion="true"}'
        values: "1x20"
      - series: 'vsyncd_screen_unchanged_seconds{instance="playing", display="DP-1", expect_motion="true"}'
        values: "0x20"
      - series: 'vsyncd_screen_lit{instance="dark", display="DP-1", expect_motion="true"}'
        values: "0x20"
      - series: 'vsyncd_screen_lit{instance="console", display="DP-1"}'
        values: "1x20"
    alert_rule_test:
      - alertname: VsyncdScreenNeverFlipped
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: warning, instance: bad, display: DP-1, expect_motion: "true" }
            exp_annotations: { summary: "Nothing has been seen to flip on DP-1 on bad; run vsyncd doctor" }

  # A compositor's clock has just ticked over a frozen player.
  - interval: 15s
    input_series:
      - series: 'vsyncd_screen_unchanged_seconds{instance="bad", display="DP-1", expect_motion="true"}'
        values: "5 20 35 50 5 20 35 50 5"
    alert_rule_test:
      - alertname: VsyncdScreenFrozen
        eval_time: 2m
        exp_alerts:
          - exp_labels: { severity: critical, instance: bad, display: DP-1, expect_motion: "true" }
            exp_annotations: { summary: "DP-1 on bad has shown one picture for 50s" }
