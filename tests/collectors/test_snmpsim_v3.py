"""What net-snmp's agent cannot show of v3: 3DES, and a named context."""

from tests.collectors.polling import POWER, poll, readings, target
from tests.peers import snmpsim

KEY = "long secret"


async def test_a_3des_user_reads_the_table_of_its_context(tmp_path):
    (tmp_path / "shelf2.snmprec").write_text(f"{POWER}.1|2|-55\n")
    options = ["--v3-engine-id=auto", "--v3-user=noc", "--v3-auth-proto=SHA", "--v3-priv-proto=3DES"]
    options += [f"--v3-auth-key={KEY}", f"--v3-priv-key={KEY}"]
    user = {"version": 3, "user": "noc", "auth": "sha", "auth_key": KEY, "priv": "3des", "priv_key": KEY}
    with snmpsim.serving(tmp_path, tmp_path / "shelf2.snmprec", options=options) as port:
        result = await poll(target(port, credentials=user | {"context": "shelf2"}))
    assert (result.error, readings(result)) == (None, {"1": -5.5})
