"""A mock AWS whose EC2 instances really boot, each as an SSH server on a loopback address.

An instance has PID, mount and UTS namespaces of its own, so its ``ray stop`` reaches only its own
processes. It needs root, and a network namespace that has only loopback.
"""

import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
import threading
import time
import venv
from importlib.metadata import version
from pathlib import Path

SSHD = "/usr/sbin/sshd"
REGION = "us-east-1"
REFUSAL = "MaxSpotInstanceCountExceeded"
# pip finds every dependency installed, and builds pvbench with the hatchling it has.
OFFLINE_PIP = {"PIP_NO_INDEX": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_NO_COMPILE": "0"}

# Arguments: the instance's folder, its host name, and folders that it must still see.
BOOT = f"""
set -e
root=$1; hostname "$2"; shift 2
for kept in "$@"; do
    case $kept in /tmp/* | /home/*) mkdir -p "$root$kept"; mount --bind "$kept" "$root$kept";; esac
done
mount --bind "$root/passwd" /etc/passwd
mount --bind "$root/hosts" /etc/hosts
mount -t tmpfs tmpfs /dev/shm
mount -t tmpfs -o mode=755 tmpfs /run
mkdir /run/sshd
mount -t tmpfs tmpfs /var/log
mount --rbind "$root/home" /home
mount --rbind "$root/tmp" /tmp
{SSHD} -D -e -f /home/sshd_config &
wait
"""
SSHD_CONFIG = """
ListenAddress {address}
HostKey /home/host_key
PidFile none
UsePAM no
StrictModes no
PasswordAuthentication no
SetEnv {variables}
"""


class Cloud:
    """Serves the mock from this process. Instances can see the folders in ``shared``."""

    def __init__(self, folder, shared, environment):
        assert [name for _, name in socket.if_nameindex() if _is_up(name)] == ["lo"]
        os.environ["MOTO_IAM_LOAD_MANAGED_POLICIES"] = "true"
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.ec2 import ec2_backends
        from moto.server import ThreadedMotoServer

        self.refusing = False
        self.launches = []  # The number of instances in each launch that was granted.
        self.ec2 = ec2_backends[DEFAULT_ACCOUNT_ID][REGION]
        self._folder, self._shared = folder, [sys.prefix, sys.base_prefix, *shared]
        self._addresses, self._processes = {}, {}
        self._adapt_moto()
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
        server.start()
        self.environment = environment | {
            "AWS_ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()),
            "AWS_ACCESS_KEY_ID": "testing",
            "AWS_SECRET_ACCESS_KEY": "testing",
            "AWS_DEFAULT_REGION": REGION,
            "AWS_EC2_METADATA_DISABLED": "true",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        }
        threading.Thread(target=self._follow_instances, daemon=True).start()

    def running(self, kind=None):
        """The running instances, or those whose kind is "head" or "worker"."""
        return [
            instance
            for instance in self.ec2.all_running_instances()
            if kind is None or kind in [tag["value"] for tag in instance.get_tags()]
        ]

    def create_bucket(self, name):
        from moto.core import DEFAULT_ACCOUNT_ID
        from moto.s3 import s3_backends

        s3_backends[DEFAULT_ACCOUNT_ID]["aws"].create_bucket(name, REGION)

    def interrupt(self, instance):
        """Take a spot instance back, with no notice."""
        self._processes[instance.id].kill()
        self.ec2.terminate_instances([instance.id])

    def _adapt_moto(self):
        from moto.ec2.exceptions import EC2ClientError
        from moto.ec2.models.instances import Instance
        from moto.ec2.responses.instances import InstanceResponse

        for name in ("private_ip", "private_ip_address", "public_ip", "public_ip_address"):
            setattr(Instance, name, property(self._address))
        run_instances = InstanceResponse.run_instances

        def launch(response):
            if self.refusing:
                raise EC2ClientError(REFUSAL, "Max spot instance count exceeded")
            # EC2 grants as many as it can, but moto only the least that is acceptable.
            get = response._get_param
            response._get_param = lambda name, *rest, **options: get(
                name.replace("MinCount", "MaxCount"), *rest, **options
            )
            self.launches.append(int(get("MaxCount")))
            return run_instances(response)

        InstanceResponse.run_instances = launch

    def _address(self, instance):
        return self._addresses.setdefault(instance.id, f"127.0.0.{len(self._addresses) + 2}")

    def _follow_instances(self):
        while True:
            running = {instance.id: instance for instance in self.running()}
            for name in running.keys() - self._processes.keys():
                self._processes[name] = self._boot(running[name])
            for name in self._processes.keys() - running.keys():
                self._processes[name].kill()
            time.sleep(0.5)

    def _boot(self, instance):
        root, address = self._folder / instance.id, self._address(instance)
        home = root / "home" / "ubuntu"
        for folder in (home / ".ssh", root / "tmp"):
            folder.mkdir(parents=True)
        key = self.ec2.key_pairs[instance.key_name].material_public
        (home / ".ssh" / "authorized_keys").write_bytes(key)
        subprocess.run(["ssh-keygen", "-qN", "", "-ted25519", "-f", root / "home/host_key"])
        # The user is root under another name, since root may be the only one to reach Python.
        users = "ubuntu:*:0:0::/home/ubuntu:/bin/bash\n" + Path("/etc/passwd").read_text()
        (root / "passwd").write_text(users)
        (root / "hosts").write_text(f"127.0.0.1 localhost\n{address} {instance.id}\n")
        variables = self.environment | OFFLINE_PIP | {"INSTANCE_ADDRESS": address}
        assignments = " ".join(f'"{name}={value}"' for name, value in variables.items())
        config = SSHD_CONFIG.format(address=address, variables=assignments)
        (root / "home" / "sshd_config").write_text(config)
        _install_dependencies(home)
        unshare = ["unshare", "--pid", "--fork", "--mount", "--uts", "--mount-proc", "--kill-child"]
        with (root / "console.log").open("w") as log:
            boot = ["bash", "-c", BOOT, "boot", root, instance.id, *self._shared]
            return subprocess.Popen([*unshare, *boot], stdout=log, stderr=log)


def with_installed_versions(commands):
    """Pin the versions that this environment has, since no other can be downloaded."""
    return [re.sub(r"(\w+)==\S+", lambda pin: f"{pin[1]}=={version(pin[1])}", c) for c in commands]


def _install_dependencies(home):
    """Give an instance a Python environment with pvbench's dependencies, but not pvbench."""
    environment = home / "pvbench-env"
    venv.create(environment, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", vars={"base": environment}))
    shutil.copy(Path(__file__).with_name("node_address.py"), packages)
    lines = f"{sysconfig.get_path('purelib')}\nimport node_address\n"
    (packages / "dependencies.pth").write_text(lines)
    for name, module in (("pip", "pip._internal.cli.main"), ("ray", "ray.scripts.scripts")):
        script = environment / "bin" / name
        script.write_text(
            f"#!/home/ubuntu/pvbench-env/bin/python\nfrom {module} import main\n"
            "if __name__ == '__main__':\n    raise SystemExit(main())\n"
        )
        script.chmod(0o755)
    # With this python3, the set-up has no reason to call apt-get on the real machine.
    (home / ".bashrc").write_text(f'export PATH="{sys.base_prefix}/bin:$PATH"\n')


def _is_up(interface):
    shown = subprocess.check_output(["ip", "link", "show", "up", "dev", interface])
    return bool(shown)
