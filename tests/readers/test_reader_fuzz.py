"""Any file gives a result or one of our errors."""

import shutil
from pathlib import Path

import pytest
from fuzzing import count_accepted, mutations
from hypothesis import given, strategies as st

from exactaoi.readers import load_scenario, measured
from exactaoi.readers.services import parse_service
from exactaoi.readers.tables import read_table

HERE = Path(__file__).parent
SERVICES = [
    "Deterministic(2) + Geo(p=1/2)",
    "MG(1/100, 1/20, 0.5, 0.5)",
    "Mixture([Unif(1, a), Table({1: 1/2, 9: 1/2})], [w, 1 - w])",
    "DPH([1, 0], [[1/2, 1/4], [0, p]])",
    "Retry(NegativeBinomial(2, 0.3), loss, 4)",
    "General(S)",
]
DELAYS = [
    "12.5\n13 ms\nlost\n1e2\n1.025\n",
    'Run 1\n\nseq,link,"rtt (ms)",status\n1,a,12.5,ok\n2,a,,timeout\n4,b,"1,234.5",ok\nmean,,3,\n',
    "# delay_us count\n100 3\n2500 1\n",
    "time;Latency\n-;[s]\n1;0,012\n2;1.234,5e-3\n",
    "[12, 13, 14]",
    "PING a (192.0.2.1): 56 data bytes\n64 bytes from a: icmp_seq=0 ttl=5 time=1.5 ms\n"
    "Request timeout for icmp_seq 1\n64 bytes from a: icmp_seq=3 ttl=5 time=2 ms (DUP!)\n"
    "4 packets transmitted\n",
    "Reply from a: bytes=32 time<1ms TTL=5\nRequest timed out.\nPackets: Sent = 2, Received = 1, Lost = 1\n",
]
SCENARIOS = [path.read_text() for path in sorted(HERE.glob("format-1*.toml"))]
READERS = {
    "delays": (DELAYS, lambda path: measured(path, slot="1 ms", timeout="9 ms", report=len)),
    "delays in ms": (DELAYS, lambda path: measured(path, slot="1 ms", unit="ms", report=len)),
    "table": (DELAYS, read_table),
    "scenario": (SCENARIOS, load_scenario),
}


def through_file(read, path):
    def read_content(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path)

    return read_content


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    shutil.copy(HERE / "format-1.csv", folder)
    return folder / "input"


def test_mutated_services():
    assert 20 < count_accepted(parse_service, mutations(SERVICES, 1000)) < 1000


@pytest.mark.parametrize(("samples", "read"), READERS.values(), ids=READERS)
def test_mutated_files(samples, read, path):
    assert 20 < count_accepted(through_file(read, path), mutations(samples, 400)) < 400


@given(content=st.binary(max_size=60) | st.text(max_size=60))
def test_any_content(content, path):
    for _, read in READERS.values():
        count_accepted(through_file(read, path), [content])
