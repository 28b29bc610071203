import random

from ocvc_transforms.engine.graph.ids import IdTable
from ocvc_transforms.native.columns import Octets


def test_behaves_like_a_dict_and_reuses_its_room():
    rng = random.Random(0)
    table, slots = IdTable(), {}
    for _ in range(30_000):
        name = b"%d" % rng.randrange(700) * rng.randrange(3)
        slot = table.find(Octets(name), 0, len(name))
        assert slot == slots.get(name, -1)
        if slot < 0:
            slots[name] = table.add(Octets(name), 0, len(name))
        else:
            assert table.name(slot) == name
            table.remove(slots.pop(name))
    assert table.count() == len(slots) == len(set(slots.values()))
    assert sum(column.capacity * column.width for column in table.columns()) < 50_000
