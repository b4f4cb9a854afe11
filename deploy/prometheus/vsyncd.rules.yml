# A screen may be dark or still on purpose, so those alerts are only for series that carry the label expect_lit or
# expect_motion. prometheus.yml shows how to give them to a machine, or to one screen.
groups:
  - name: vsyncd
    rules:
      - alert: VsyncdDown
        expr: up{job="vsyncd"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "vsyncd on {{ $labels.instance }} does not answer; see journalctl -u vsyncd"

      - alert: VsyncdDisplayUnplugged
        expr: vsyncd_display_connected == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.display }} on {{ $labels.instance }} is unplugged; check its cable and its power"

      - alert: VsyncdScreenDark
        expr: vsyncd_screen_lit{expect_lit="true"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.display }} on {{ $labels.instance }} is dark; is its compositor running?"

      - alert: VsyncdScreenFrozen
        # A compositor's clock changes the picture once a minute. That must neither hide a freeze nor end the alert.
        expr: max_over_time(vsyncd_screen_unchanged_seconds{expect_motion="true"}[90s]) > 30
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.display }} on {{ $labels.instance }} has shown one picture for {{ $value | humanizeDuration }}"

      - alert: VsyncdScreenNeverFlipped
        # Without this, a player that never started, or that froze before vsyncd did, would raise nothing.
        expr: vsyncd_screen_lit{expect_motion="true"} == 1 unless vsyncd_screen_unchanged_seconds
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Nothing has been seen to flip on {{ $labels.display }} on {{ $labels.instance }}; run vsyncd doctor"

      - alert: VsyncdDisplayStalled
        expr: vsyncd_display_state{state="stalled"} == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.display }} on {{ $labels.instance }} is lit but gives no vblanks; see journalctl -k"

      - alert: VsyncdDisplayUnlocked
        # Summed, so that a display which flaps between the two states counts too.
        expr: sum without (state) (vsyncd_display_state{state=~"acquiring|variable"}) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.display }} on {{ $labels.instance }} keeps no steady rate; is variable refresh on?"

      - alert: VsyncdFellBackToTimer
        expr: vsyncd_display_fallback == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.display }} on {{ $labels.instance }} is a timer in place of DRM; run vsyncd doctor"

      - alert: VsyncdLateWakeUps
        expr: |
          1 - rate(vsyncd_wakeup_lateness_seconds_bucket{le="0.001"}[5m])
            / ignoring (le) rate(vsyncd_wakeup_lateness_seconds_count[5m]) > 0.01
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Over 1% of wake-ups for {{ $labels.display }} on {{ $labels.instance }} are 1 ms late; run vsyncd doctor"

      - alert: VsyncdJank
        # A client that seldom draws is left out: one late frame would be a large share.
        expr: rate(vsyncd_client_janky_frames_total[5m]) / (rate(vsyncd_client_frames_total[5m]) > 1) > 0.05
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Over 5% of the frames of {{ $labels.client }} on {{ $labels.instance }} are janky; run vsyncd doctor"
