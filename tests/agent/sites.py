"""A small plant to vary, and a pipeline that is fed by hand on a clock of our own."""

import numpy as np

from agent.live.pipeline import Pipeline
from agent.plantfile.load import load_site
from collectors.mqtt.payload import Push

PLANT = """\
version: 1
site: test
channel_plans:
  basic:
    - {system: 256qam, channels: C41-C55, omi_percent: 2.4, headend_cn_db: 40}
receiver_models:
  standard: {responsivity_a_per_w: 0.85, dark_current_na: 1, noise_current_pa_per_rthz: 8, max_input_dbm: 0}
network:
  - {id: tx, kind: transmitter, channel_plan: basic, rin_db_per_hz: -155, output_dbm: 10}
  - {id: amp, kind: amplifier, parent: tx, loss_db: 6, noise_figure_db: 5, output_dbm: 20}
  - {id: pon, kind: splitter, parent: amp, loss_db: 24}
subscribers: homes.csv
"""
OLT = """\
snmp:
  interval_s: 1
  credentials: {olt: {community: olt}}
  devices:
    - {id: olt, address: "127.0.0.1:9", profile: huawei-gpon, credentials: olt}
"""
BROKER = """\
mqtt:
  - id: broker
    url: mqtt://127.0.0.1:9
    subscriptions:
      - {topic: "rx/{id}", quantity: rx_power, unit: dBm, retained: accept}
      - {topic: "in/{id}", quantity: input_power, unit: dBm}
      - {topic: "level/{id}", quantity: rf_level, unit: dBuV}
      - {topic: "link/{id}", quantity: online, retained: accept}
"""
ONE_HOME = "id,parent,model,loss_db\nhome,pon,standard,2\n"
GOOD_DBM, WEAK_DBM = -6.0, -11.5


def write_plant(folder, plant=PLANT, homes=ONE_HOME):
    (folder / "homes.csv").write_bytes(homes.encode() if isinstance(homes, str) else homes)
    (folder / "plant.yaml").write_text(plant)
    return folder / "plant.yaml"


def pushing_homes(names, loss_db="2"):
    quoted = ('"' + name.replace('"', '""') + '"' for name in names)
    return "id,parent,model,loss_db,source\n" + "".join(
        f"{name},pon,standard,{loss_db},mqtt\n" for name in quoted
    )


def brokered(plant, port):
    return plant + BROKER.replace(":9\n", f":{port}\n")


class Bench:
    def __init__(self, folder, plant=PLANT + BROKER, homes=None):
        self.now = 1000.0
        site = load_site(write_plant(folder, plant, homes or pushing_homes("ab")))
        self.pipeline = Pipeline(site, clock=lambda: self.now)
        for broker in site.brokers:
            self.pipeline.on_broker(broker, None)

    def push(self, name, value, quantity="rx_power", age_s=0.0, fresh_for_s=180.0, replayed=False):
        return self.pipeline.on_push("broker", Push(name, quantity, value, age_s, fresh_for_s, replayed))

    async def look(self, **powers_dbm):
        for name, dbm in powers_dbm.items():
            self.push(name, np.nan if dbm is None else dbm)
        return await self.pipeline.evaluate()
