# SPDX-License-Identifier: GPL-2.0-or-later
#
# For `promtool test rules`. Router bad meets every condition, and router good none for long.
rule_files:
  - alerts.yml
tests:
  - interval: 1m
    input_series:
      - { series: 'frr_dcm_up{instance="bad"}', values: 0x400 }
      - { series: 'frr_dcm_up{instance="good"}', values: 1x399 0 }
      - { series: 'frr_dcm_findings{instance="bad",severity="error"}', values: 1x400 }
      - { series: 'frr_dcm_findings{instance="good",severity="note"}', values: 1x400 }
      - { series: 'frr_dcm_interface_load_ratio{instance="bad"}', values: 1.2x400 }
      - { series: 'frr_dcm_interface_load_ratio{instance="good"}', values: 0.8x399 1.2 }
      - series: 'frr_dcm_interface_congestion_threshold_ratio{instance="bad"}'
        values: 0.9x400
      - series: 'frr_dcm_interface_congestion_threshold_ratio{instance="good"}'
        values: 0.9x400
      - { series: 'frr_dcm_interface_offloaded_routes{instance="bad"}', values: 3x400 }
      - { series: 'frr_dcm_interface_offloaded_routes{instance="good"}', values: 0x300 3x99 }
      - { series: 'frr_dcm_events_total{instance="bad",event="suppressed"}', values: 0x395 1x4 }
      - { series: 'frr_dcm_events_total{instance="good",event="suppressed"}', values: 0x300 1x99 }
      - { series: 'frr_dcm_events_total{instance="bad",event="detour-failed"}', values: 0x395 1x4 }
      - { series: 'frr_dcm_interface_paused{instance="bad"}', values: 1x400 }
      - { series: 'frr_dcm_paused{instance="good"}', values: 0x300 1x99 }
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 400m
        exp_samples:
          - { labels: '{instance="bad"}', value: 7 }
