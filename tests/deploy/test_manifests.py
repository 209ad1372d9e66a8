"""The Kubernetes manifests, rendered by kubectl and held against Kubernetes' schemas."""

import base64
import shutil

import pytest
import yaml
from federation import Federation, route_through_relay
from tools import COFIT, REGIONS, ROOT, SITES, TOOLS, of_kind, readme_command, render, run, selects


def validate(objects, folder):
    path = folder / "rendered.yaml"
    path.write_text(yaml.safe_dump_all(objects))
    report = run(TOOLS / "kubernetes-validate", "--strict", "-k", "1.33", path)
    assert report.count("passed") == len(objects), report


def pod_of(workload):
    return workload["spec"]["template"]["spec"]


def assert_restricted_and_bounded(pod):
    assert pod["securityContext"]["runAsNonRoot"] and pod["securityContext"]["runAsUser"] > 0
    assert pod["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
    assert not {"hostNetwork", "hostPID", "hostIPC"} & pod.keys()
    for volume in pod["volumes"]:
        assert volume.keys() - {"name"} <= {"configMap", "secret", "persistentVolumeClaim"}
    for container in pod["containers"] + pod.get("initContainers", []):
        assert container["securityContext"] == {
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "capabilities": {"drop": ["ALL"]},
        }
        assert container["resources"]["limits"].keys() == {"cpu", "memory"}


def deployed(folder, *arguments, image="cofit:local", study="study.toml"):
    """Renders what `cofit deploy` writes, and checks all that holds for every study."""
    run(COFIT, "deploy", "kubernetes", study, *arguments, "--image", image, cwd=folder)
    objects = render(folder / "kubernetes")
    validate(objects, folder)
    assert all(len(item["metadata"]["name"]) <= 63 for item in objects)
    workloads = of_kind(objects, "Job") | of_kind(objects, "StatefulSet")
    workloads |= of_kind(objects, "Deployment")
    for workload in workloads.values():
        pod = pod_of(workload)
        assert_restricted_and_bounded(pod)
        assert {c["image"] for c in pod["containers"] + pod.get("initContainers", [])} == {image}
        party = workload["metadata"]["labels"]["cofit/party"]
        claims = workload["spec"].get("volumeClaimTemplates", [])
        names = {v["name"] for v in pod["volumes"]} | {c["metadata"]["name"] for c in claims}
        assert {mount["name"] for mount in pod["containers"][0]["volumeMounts"]} == names
        for volume in pod["volumes"]:
            if "configMap" in volume:
                assert volume["configMap"]["name"] in of_kind(objects, "ConfigMap")
                continue
            if "secret" in volume:
                source = of_kind(objects, "Secret")[volume["secret"]["secretName"]]
            else:
                claim = volume["persistentVolumeClaim"]["claimName"]
                source = of_kind(objects, "PersistentVolumeClaim")[claim]
            assert source["metadata"]["labels"]["cofit/party"] == party
        policies = of_kind(objects, "NetworkPolicy").items()
        applied = [
            n for n, p in policies if selects(p["spec"]["podSelector"]["matchLabels"], workload)
        ]
        assert applied == [f"cofit-{party}"]
    for service in of_kind(objects, "Service").values():
        chosen = [n for n, w in workloads.items() if selects(service["spec"]["selector"], w)]
        assert chosen == [f"cofit-{service['metadata']['labels']['cofit/party']}"]
    return objects


@pytest.mark.parametrize("base", ["member", "coordinator", "standing-member", "relay"])
def test_a_base_is_valid_alone(base, tmp_path):
    validate(render(ROOT / "deploy/kubernetes/base" / base), tmp_path)


def test_the_validator_refuses_a_misspelt_field(tmp_path):
    (job,) = of_kind(render(ROOT / "deploy/kubernetes/base/member"), "Job").values()
    pod_of(job)["restartPolicies"] = "Never"
    with pytest.raises(AssertionError, match="restartPolicies"):
        validate([job], tmp_path)


def test_the_checked_in_demo_gives_each_party_its_own_files_in_a_closed_namespace(example):
    unversioned = shutil.ignore_patterns("private", "results", "*.crt")
    shutil.copytree(ROOT / "deploy/kubernetes", example / "kubernetes", ignore=unversioned)
    objects = deployed(example, *SITES)
    jobs = of_kind(objects, "Job")
    assert jobs.keys() == {f"cofit-{party}" for party in ["coordinator", *REGIONS]}
    for secret in of_kind(objects, "Secret").values():
        party = secret["metadata"]["labels"]["cofit/party"]
        files = set() if party == "coordinator" else {"site.toml", "table.sha256"}
        assert secret["data"].keys() == {"party.key", *files}
    assert {s["spec"]["type"] for s in of_kind(objects, "Service").values()} == {"ClusterIP"}
    parties = {"matchExpressions": [{"key": "cofit/party", "operator": "Exists"}]}
    for policy in of_kind(objects, "NetworkPolicy").values():
        names, peers = policy["spec"]["egress"]
        resolvers = {(port["port"], port["protocol"]) for port in names["ports"]}
        assert resolvers == {(53, "UDP"), (53, "TCP"), (5353, "UDP"), (5353, "TCP")}
        assert peers["to"] == policy["spec"]["ingress"][1]["from"] == [{"podSelector": parties}]
    for job in jobs.values():
        # Either of these would have it wait for a pod on a lost node to fail.
        assert not {"podFailurePolicy", "podReplacementPolicy"} & job["spec"].keys()
        assert job["spec"]["activeDeadlineSeconds"] > 0


def test_a_table_is_in_a_secret_on_request(awkward_example):
    objects = deployed(awkward_example, "other.toml", "--member=other", "--table-in-secret")
    (secret,) = of_kind(objects, "Secret").values()
    table = base64.b64decode(secret["data"]["table.csv"])
    assert table == (awkward_example / "other.csv").read_bytes()
    assert "initContainers" not in pod_of(of_kind(objects, "Job")["cofit-other"])


def test_a_large_table_raises_the_request_for_memory_with_the_limit(awkward_example):
    header, rows = (awkward_example / "west.csv").read_text().split("\n", 1)
    (awkward_example / "west.csv").write_text(f"{header}\n{rows * 30}")
    more = 16 * (awkward_example / "west.csv").stat().st_size >> 20
    (job,) = of_kind(deployed(awkward_example, "west.toml", "--member=west"), "Job").values()
    resources = pod_of(job)["containers"][0]["resources"]
    assert resources["requests"]["memory"] == f"{128 + more}Mi"
    assert resources["limits"]["memory"] == f"{1024 + more}Mi"


def test_removal_from_a_shared_namespace_names_only_what_is_the_deployments_own(awkward_example):
    deployed(awkward_example, "--coordinator")
    (awkward_example / "kustomization.yaml").write_text("namespace: team\nresources: [kubernetes]")
    objects = render(awkward_example)
    assert {item["metadata"].get("namespace") for item in objects} == {"team"}
    (job,) = of_kind(objects, "Job").values()
    command = readme_command(awkward_example / "kubernetes", "delete jobs")
    label, value = command.split(" -l ")[1].split("=")
    assert job["metadata"]["labels"][label] == value == "cofit-doctor-visits-coordinator"


def test_a_proxy_is_let_out_to_and_its_password_stays_in_the_secret(awkward_example):
    proxy = "http://me:p%40ss@proxy.test:3128"
    objects = deployed(awkward_example, "other.toml", "--member=other", f"--proxy={proxy}")
    policy = of_kind(objects, "NetworkPolicy")["cofit-other"]["spec"]
    assert policy["egress"][1] == {"ports": [{"port": 3128}, {"port": 7400}]}
    (variable,) = pod_of(of_kind(objects, "Job")["cofit-other"])["containers"][0]["env"]
    source = variable["valueFrom"]["secretKeyRef"]
    held = of_kind(objects, "Secret")[source["name"]]["data"][source["key"]]
    assert (variable["name"], base64.b64decode(held).decode()) == ("grpc_proxy", proxy)
    assert "p%40ss" not in yaml.safe_dump_all(objects)


def test_a_federation_behind_a_relay_opens_one_port_and_no_console(example):
    Federation(example, relay="relay.test:443")
    objects = deployed(example, *SITES, study="federation.toml")
    sets = of_kind(objects, "StatefulSet")
    assert sets.keys() == {f"cofit-{party}" for party in ["coordinator", "relay", *REGIONS]}
    assert not of_kind(objects, "Job")
    services = {
        name: (service["spec"]["type"], [port["port"] for port in service["spec"]["ports"]])
        for name, service in of_kind(objects, "Service").items()
    }
    assert services == {
        "cofit-relay": ("ClusterIP", [7400]),
        "entrance-relay": ("LoadBalancer", [443]),
    }
    for name, policy in of_kind(objects, "NetworkPolicy").items():
        assert policy["spec"]["ingress"][1:] == [{"ports": [{"port": 7400}]}] * ("relay" in name)
    for name, workload in sets.items():
        assert ("volumeClaimTemplates" in workload["spec"]) == (name != "cofit-relay")
    assert "--console=127.0.0.1:7483" in pod_of(sets["cofit-west"])["containers"][0]["args"]


def test_the_relay_of_a_study_stays_up_alone_in_a_namespace_that_exists(example):
    route_through_relay(example, "relay.test:443")
    objects = deployed(example, "--relay", "--namespace=team")
    (relay,) = of_kind(objects, "StatefulSet").values()
    assert pod_of(relay)["containers"][0]["args"][:2] == ["relay", "/study/study.toml"]
    assert of_kind(objects, "Service")["cofit-relay"]["spec"]["ports"][0]["port"] == 443
    assert {item["metadata"]["namespace"] for item in objects} == {"team"}
    assert not (example / "kubernetes/namespace.yaml").exists()


def test_a_lone_member_is_reached_and_dials_at_the_ports_of_the_study(awkward_example):
    study = awkward_example / "study.toml"
    text = study.read_text().replace('"west.test:7400', '"west.test:443')
    study.write_text(text.replace("coordinator.test:7400", "coordinator.test:8400"))
    objects = deployed(awkward_example, "west.toml", "--member=west", image="r.test:5000/cofit:1")
    service = of_kind(objects, "Service")["cofit-west"]["spec"]
    assert (service["type"], service["ports"][0]["port"]) == ("LoadBalancer", 443)
    policy = of_kind(objects, "NetworkPolicy")["cofit-west"]["spec"]
    assert policy["egress"][1] == {"ports": [{"port": 7400}, {"port": 8400}]}
    assert policy["ingress"][1] == {"ports": [{"port": 7400}]}
    (secret,) = of_kind(objects, "Secret").values()
    assert secret["data"].keys() == {"party.key", "site.toml", "table.sha256"}


def test_a_member_with_no_address_admits_no_peer(awkward_example):
    image = "r.test:5000/cofit@sha256:" + "0" * 64
    objects = deployed(awkward_example, "other.toml", "--member=other", image=image)
    assert not of_kind(objects, "Service")
    (rule,) = of_kind(objects, "NetworkPolicy")["cofit-other"]["spec"]["ingress"]
    assert rule["ports"] == [{"port": 9400}]


def test_names_that_are_not_dns_labels_get_distinct_ones(example):
    names = {
        "St. Mary's": "st-mary-s",
        "st_mary_s": "st-mary-s-2",
        "東京": "member",
        "007": "member-007",
        "no": "no",
        "Coordinator": "coordinator-6",
        "x" * 100: "x" * 24,
    }
    (example / "study.toml").write_text(f'name = "{"Ü9" * 40}"\n[model]\nformula = "visits ~ age"')
    tables = [shutil.copy(example / "west.csv", example / f"{name}.csv") for name in names]
    services = of_kind(deployed(example, *tables), "Service")
    assert services.keys() == {f"cofit-{label}" for label in ["coordinator", *names.values()]}
