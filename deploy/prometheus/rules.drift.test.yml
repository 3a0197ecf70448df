# promtool test rules rules.drift.test.yml
#
# Drift takes days. promtool has one evaluation interval for a file, so this case has its own.

rule_files: [rules.yml]
evaluation_interval: 12m

tests:
  # 360 samples are a day, so a step of -0.001 is 0.36 dB a day.
  - name: drift alerts for the home or the amplifier that causes it, and not for steps or for followers
    interval: 4m
    input_series:
      - {series: 'catv_info{shard="0/1"}', values: 1x820}
      # One home drifts, seen by two replicas. Of the others, one steps, one is far off, one creeps,
      # one already fails, and one dips every day.
      - {series: 'catv_subscriber_cn_margin_db{site="one", instance="a", parent="p", subscriber="drifts"}', values: 1.9-0.001x820}
      - {series: 'catv_subscriber_cn_margin_db{site="one", instance="b", parent="p", subscriber="drifts"}', values: 1.9-0.001x820}
      - {series: 'catv_least_cn_margin_db{site="one", parent="p"}', values: 1.9-0.001x820}
      - {series: 'catv_subscriber_cn_margin_db{site="one", parent="q", subscriber="steps"}', values: 2.5x380 0.4x440}
      - {series: 'catv_subscriber_cn_margin_db{site="one", parent="q", subscriber="far"}', values: 9-0.005x820}
      - {series: 'catv_subscriber_cn_margin_db{site="one", parent="q", subscriber="creeps"}', values: 2.2-0.0004x820}
      - {series: 'catv_subscriber_cn_margin_db{site="one", parent="q", subscriber="fails"}', values: 0.5-0.001x820}
      - series: 'catv_subscriber_cn_margin_db{site="one", parent="q", subscriber="dips"}'
        values: 2-0.01x179 0.2+0.01x179 2-0.01x179 0.2+0.01x179 2-0.01x179
      # With --subscriber-series none.
      - {series: 'catv_least_cn_margin_db{site="bare", parent="p"}', values: 1.9-0.001x820}
      # An amplifier fades. So do the input and output of the one below it, and the homes.
      - {series: 'catv_element_output_power_dbm{site="amp", element="trunk", kind="amplifier"}', values: 19.9-0.001x820}
      - {series: 'catv_element_limit_dbm{site="amp", element="trunk", point="output"}', values: 18x820}
      - {series: 'catv_element_measured{site="amp", element="trunk", point="output"}', values: 1x820}
      - {series: 'catv_element_input_power_dbm{site="amp", element="local", kind="amplifier"}', values: 4.9-0.001x820}
      - {series: 'catv_element_limit_dbm{site="amp", element="local", point="input"}', values: 3x820}
      - {series: 'catv_element_measured{site="amp", element="local", point="input"}', values: 1x820}
      - {series: 'catv_element_output_power_dbm{site="amp", element="local", kind="amplifier"}', values: 15.9-0.001x820}
      - {series: 'catv_element_limit_dbm{site="amp", element="local", point="output"}', values: 14x820}
      - {series: 'catv_element_measured{site="amp", element="local", point="output"}', values: 1x820}
      - {series: 'catv_element_output_power_dbm{site="amp", element="p", kind="splitter"}', values: 0-0.001x820}
      - {series: 'catv_subscriber_cn_margin_db{site="amp", parent="p", subscriber="h1"}', values: 1.9-0.001x820}
      - {series: 'catv_subscriber_cn_margin_db{site="amp", parent="p", subscriber="h2"}', values: 1.9-0.001x820}
      # Fibre ages where nothing measures it: above three homes, and above an amplifier.
      - {series: 'catv_subscriber_cn_margin_db{site="fibre", parent="p", subscriber="h1"}', values: 1.9-0.001x820}
      - {series: 'catv_subscriber_cn_margin_db{site="fibre", parent="p", subscriber="h2"}', values: 1.9-0.001x820}
      - {series: 'catv_subscriber_cn_margin_db{site="fibre", parent="p", subscriber="h3"}', values: 1.9-0.001x820}
      - {series: 'catv_element_input_power_dbm{site="fibre", element="local", kind="amplifier"}', values: 4.9-0.001x820}
      - {series: 'catv_element_limit_dbm{site="fibre", element="local", point="input"}', values: 3x820}
      - {series: 'catv_element_measured{site="fibre", element="local", point="input"}', values: 1x820}
      - {series: 'catv_element_input_power_dbm{site="fibre", element="assumed", kind="amplifier"}', values: 4.9-0.001x820}
      - {series: 'catv_element_limit_dbm{site="fibre", element="assumed", point="input"}', values: 3x820}
      - {series: 'catv_element_measured{site="fibre", element="assumed", point="input"}', values: 0x820}
    alert_rule_test:
      - alertname: CatvSubscriberDrifting
        eval_time: 54h
        exp_alerts:
          - exp_labels: {severity: warning, site: one, parent: p, subscriber: drifts}
            exp_annotations:
              summary: A home's C/N is drifting toward its limit.
              description: drifts on p will reach it in about 3.0 days.
              runbook: docs/alerts.md#catvsubscriberdrifting
          - exp_labels: {severity: warning, site: bare, parent: p}
            exp_annotations:
              summary: A home's C/N is drifting toward its limit.
              description: The worst home on p will reach it in about 3.0 days.
              runbook: docs/alerts.md#catvsubscriberdrifting
      - alertname: CatvSubscribersDriftingTogether
        eval_time: 54h
        exp_alerts:
          - exp_labels: {severity: warning, site: amp}
            exp_annotations: &together
              summary: Homes are drifting toward their limit together, so the cause lies above them.
              description: Homes on 1 of the splitters will reach it within a week.
              runbook: docs/alerts.md#catvsubscribersdriftingtogether
          - {exp_labels: {severity: warning, site: fibre}, exp_annotations: *together}
      - alertname: CatvAmplifierDrifting
        eval_time: 54h
        exp_alerts:
          - exp_labels: {severity: warning, site: amp, element: trunk, point: output}
            exp_annotations:
              summary: An amplifier's or transmitter's power is drifting toward its limit.
              description: The output of trunk will count as a fault in about 3.0 days.
              runbook: docs/alerts.md#catvamplifierdrifting
          - exp_labels: {severity: warning, site: fibre, element: local, point: input}
            exp_annotations:
              summary: An amplifier's or transmitter's power is drifting toward its limit.
              description: The input of local will count as a fault in about 3.0 days.
              runbook: docs/alerts.md#catvamplifierdrifting
    promql_expr_test:
      - expr: count(count_over_time(ALERTS{alertstate="firing", alertname=~".*Drifting.*"}[7d]))
        eval_time: 54h
        exp_samples: [{labels: "{}", value: 6}]
