"""The Kubernetes manifests, rendered by kubectl and held against Kubernetes' schemas."""

import base64
import shutil

import pytest
import yaml
from tools import COFIT, REGIONS, ROOT, SITES, TOOLS, of_kind, render, run, selects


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


def deployed(folder, *arguments, image="cofit:local"):
    """Renders what `cofit deploy` writes, and checks all that holds for every study."""
    run(COFIT, "deploy", "kubernetes", "study.toml", *arguments, "--image", image, cwd=folder)
    objects = render(folder / "kubernetes")
    validate(objects, folder)
    assert all(len(item["metadata"]["name"]) <= 63 for item in objects)
    jobs = of_kind(objects, "Job")
    workloads = jobs | of_kind(objects, "Deployment")
    for workload in workloads.values():
        pod = pod_of(workload)
        assert_restricted_and_bounded(pod)
        assert {c["image"] for c in pod["containers"] + pod.get("initContainers", [])} == {image}
        party = workload["metadata"]["labels"]["cofit/party"]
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
    for name, service in of_kind(objects, "Service").items():
        assert [n for n, w in workloads.items() if selects(service["spec"]["selector"], w)] == [
            name
        ]
    return objects


@pytest.mark.parametrize("base", ["member", "coordinator"])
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
        if party == "coordinator":
            assert list(secret["data"]) == ["party.key"]
        else:
            table = base64.b64decode(secret["data"]["table.csv"])
            assert table == (example / f"{party}.csv").read_bytes()
    assert {s["spec"]["type"] for s in of_kind(objects, "Service").values()} == {"ClusterIP"}
    for policy in of_kind(objects, "NetworkPolicy").values():
        names, peers = policy["spec"]["egress"]
        assert {port["protocol"] for port in names["ports"] if port["port"] == 53} == {"UDP", "TCP"}
        assert peers["to"] == policy["spec"]["ingress"][1]["from"] == [{"podSelector": {}}]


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
