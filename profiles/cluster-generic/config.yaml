# Any scheduler with a submit command. These three commands are Slurm's: see docs/cluster.md.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster_logs &&
  sbatch --parsable --no-requeue --job-name={name} --output=.snakemake/cluster_logs/%j.log
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
cluster-generic-status-cmd: slurm-status
cluster-generic-cancel-cmd: scancel
max-status-checks-per-second: 2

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
