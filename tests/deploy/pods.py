"""Runs the pods of rendered manifests as Docker containers.

It follows their command lines, users, mounts, file modes and probes. It is no cluster: nothing
here schedules, restarts, balances or applies a NetworkPolicy.
"""

import base64
import http.client
import io
import tarfile
import uuid

from tools import inspect, of_kind, remove_labelled, run


class Pods:
    def __init__(self):
        self.prefix = f"cofit-test-{uuid.uuid4().hex[:8]}"
        self.label = f"cofit-test={self.prefix}"
        self.volumes = set()
        run("docker", "network", "create", "--internal", "--label", self.label, self.prefix)

    def close(self):
        remove_labelled(self.label)

    def start(self, objects, workload, container, host=None):
        """Starts one container of the workload's pod, and gives its id."""
        pod = workload["spec"]["template"]["spec"]
        user, limits = pod["securityContext"], container["securityContext"]
        words = ["--label", self.label, "--network", self.prefix]
        words += ["--network-alias", host] if host else []
        words += ["--user", f"{user['runAsUser']}:{user['runAsGroup']}"]
        words += ["--read-only"] * limits["readOnlyRootFilesystem"]
        words += ["--security-opt=no-new-privileges"] * (not limits["allowPrivilegeEscalation"])
        words += [f"--cap-drop={name}" for name in limits["capabilities"]["drop"]]
        words += ["--memory", container["resources"]["limits"]["memory"].removesuffix("i")]
        volumes = {volume["name"]: volume for volume in pod["volumes"]}
        for mount in container["volumeMounts"]:
            source = self._volume(objects, volumes[mount["name"]], user, container["image"])
            access = "ro" if mount.get("readOnly") else "rw"
            words += ["--volume", f"{source}:{mount['mountPath']}:{access},nocopy"]
        command = container.get("command", [])
        words += ["--entrypoint", command[0]] if command else []
        words += [container["image"], *command[1:], *container.get("args", [])]
        return run("docker", "run", "--detach", *words).strip()

    def passes(self, running, container, probe):
        request = container[probe]["httpGet"]
        (port,) = (p["containerPort"] for p in container["ports"] if p["name"] == request["port"])
        address = inspect(running)["NetworkSettings"]["Networks"][self.prefix]["IPAddress"]
        assert address, run("sh", "-c", f"docker logs {running} 2>&1")
        connection = http.client.HTTPConnection(address, port, timeout=5)
        try:
            connection.request("GET", request["path"])
            return connection.getresponse().status == 200
        except OSError:
            return False
        finally:
            connection.close()

    def _volume(self, objects, volume, user, image):
        """Its files belong to root and to the pod's fsGroup, as the kubelet leaves them."""
        files, mode, folder_mode = {}, 0o644, 0o755
        if "configMap" in volume:
            name = volume["configMap"]["name"]
            files = {k: v.encode() for k, v in of_kind(objects, "ConfigMap")[name]["data"].items()}
        elif "secret" in volume:
            name, mode = volume["secret"]["secretName"], volume["secret"].get("defaultMode", mode)
            data = of_kind(objects, "Secret")[name]["data"]
            files = {key: base64.b64decode(value) for key, value in data.items()}
        else:
            name, folder_mode = volume["persistentVolumeClaim"]["claimName"], 0o2775
        name = f"{self.prefix}-{name}"
        if name in self.volumes:
            return name
        self.volumes.add(name)
        packed = io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for path, contents in {".": None, **files}.items():
                entry = tarfile.TarInfo(path)
                entry.gid = user.get("fsGroup", 0)
                if contents is None:
                    entry.type, entry.mode = tarfile.DIRTYPE, folder_mode
                else:
                    entry.size, entry.mode = len(contents), mode
                archive.addfile(entry, io.BytesIO(contents or b""))
        run("docker", "volume", "create", "--label", self.label, name)
        options = ["--rm", "--interactive", "--network=none", "--user=0", "--entrypoint=tar"]
        unpack = [f"--volume={name}:/volume", image, "-x", "-C", "/volume"]
        run("docker", "run", *options, *unpack, input=packed.getvalue())
        return name
