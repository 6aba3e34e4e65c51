# A Ray cluster for pvbench on AWS. From the root of the checkout:
#
#     ray up ray_cluster.yaml --yes --disable-usage-stats
#
# docs/cluster.md goes on from there, and says what this costs and what was tested.

cluster_name: pvbench
max_workers: 4
upscaling_speed: 4.0
idle_timeout_minutes: 3

provider:
  type: aws
  # To change the region, change the ImageId below too.
  region: us-east-1
  # Not every zone of the region offers both instance types.
  availability_zone: us-east-1a,us-east-1b,us-east-1c,us-east-1d,us-east-1f
  # Terminate nodes. A node that is only stopped is still billed for its disk.
  cache_stopped_nodes: false
  # Ray makes a security group that admits SSH and nothing else from outside.

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  # On demand, because losing the head loses the cluster and the results on its disk.
  head:
    resources: {CPU: 0}  # It schedules and logs, and runs no seeds.
    node_config:
      InstanceType: m7i.large
      ImageId: &image ami-084568db4383264d4  # Ubuntu 24.04 LTS, amd64, in us-east-1.
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 100, VolumeType: gp3}
  # One instance type, because results are bit-identical only on one kind of processor.
  worker:
    min_workers: 0
    max_workers: 4
    resources: {CPU: 16}
    node_config:
      InstanceType: c7a.4xlarge
      ImageId: *image
      InstanceMarketOptions: {MarketType: spot}  # Delete this line for on-demand workers.
      BlockDeviceMappings:
        - DeviceName: /dev/sda1
          Ebs: {VolumeSize: 20, VolumeType: gp3}

# All that the installation needs from the checkout. Workers get it from the head.
file_mounts:
  ~/pvbench-source/pyproject.toml: pyproject.toml
  ~/pvbench-source/README.md: README.md
  ~/pvbench-source/LICENSE: LICENSE
  ~/pvbench-source/pvbench: pvbench
  ~/pvbench-source/pvcore: pvcore
  ~/pvbench-source/experiments: experiments
  ~/pvbench-source/tracking: tracking
  ~/pvbench-source/orchestrator: orchestrator
rsync_exclude: ["**/__pycache__"]

# The head lists the versions that it installed, and every worker installs exactly those, however
# much later it starts. Python is the image's own, so that is the same on every node too.
cluster_synced_files: [~/pvbench-versions.txt]

setup_commands:
  - >-
    python3 -c 'import ensurepip' ||
    (cloud-init status --wait; sudo apt-get update &&
    sudo apt-get -o DPkg::Lock::Timeout=300 install --yes python3-venv)
  - test -d ~/pvbench-env || python3 -m venv ~/pvbench-env
  - grep -qs pvbench-env ~/.bashrc || echo 'export PATH="$HOME/pvbench-env/bin:$PATH"' >> ~/.bashrc
head_setup_commands:
  # MLflow and Optuna are the oldest that pvbench allows, so any installation opens their files.
  - pip install "$HOME/pvbench-source[aws]" ray==2.61.0 numba==0.68.1 mlflow==3.18.2 optuna==5.1.0
  - pip freeze --exclude pvbench > ~/pvbench-versions.txt
worker_setup_commands:
  - pip install --no-deps --requirement ~/pvbench-versions.txt ~/pvbench-source

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n 65536;
    ray start --head --port=6379 --num-cpus=0 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
