# SPDX-License-Identifier: GPL-2.0-or-later
#
# Example alert rules for Prometheus. docs/troubleshooting.md explains what they report.
groups:
  - name: frr-dcm
    rules:
      - alert: DcmDown
        expr: frr_dcm_up == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "isisd on {{ $labels.instance }} does not answer, or runs without -M dcm"

      - alert: DcmPrerequisiteMissing
        expr: frr_dcm_findings{severity="error"} > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} reports {{ $labels.finding }}: see show isis dcm"

      - alert: DcmCongestionNotRelieved
        expr: frr_dcm_interface_load_ratio >= frr_dcm_interface_congestion_threshold_ratio
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.interface }} on {{ $labels.instance }} stays congested"

      - alert: DcmLongOffload
        expr: frr_dcm_interface_offloaded_routes > 0
        for: 6h
        labels:
          severity: info
        annotations:
          summary: "{{ $labels.interface }} on {{ $labels.instance }} needs more capacity"

      - alert: DcmRoutesDamped
        expr: increase(frr_dcm_events_total{event="suppressed"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} damped routes that kept changing paths"

      - alert: DcmDetourFailed
        expr: increase(frr_dcm_events_total{event="detour-failed"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} gave up a detour that loses packets: see show isis dcm"

      - alert: DcmLeftPaused
        expr: frr_dcm_paused == 1 or frr_dcm_interface_paused == 1
        for: 4h
        labels:
          severity: info
        annotations:
          summary: "DCM on {{ $labels.instance }} is still paused"
