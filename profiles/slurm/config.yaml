# Slurm, through its executor plugin. See docs/cluster.md.
executor: slurm
# Without these, the plugin takes your usual account and the default partition.
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition

# At most this many jobs in the queue, and this many cores for one job or group.
jobs: 100
cores: 4
# The downloads, and rules that only join a few small files, run on the submitting machine.
local-cores: 2
# Each retry doubles the job's memory and run time.
retries: 2
keep-going: true
show-failed-logs: true
latency-wait: 60

# Connected rules that take seconds share a job. Read docs/cluster.md before you add to these.
groups:
  generate_stand_in: data
  count_singles: data
  count_marriages: data
  measure_eligibility: data
  compute_aid_effects: data
  record_provenance: data
  prepare_choo_siow: data
  prepare_panel: data
  apply_scenario: data
  solve_parameter_free: data
  profile_kappa: kappa
  trace_kappa_path: kappa
  write_table: exhibits
  draw_figure: exhibits
  write_report: exhibits
