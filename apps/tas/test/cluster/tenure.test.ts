import { Tenure } from '../../src/cluster/tenure.js';

function pod() {
  const world = { time: 0, confirmedUntil: 5000 };
  const tenure = new Tenure({ now: () => world.time }, () => world.confirmedUntil);
  const runs = (seconds) => {
    for (let round = 0; round < 2 * seconds; round++) {
      world.time += 500;
      tenure.beginRound()();
    }
  };
  return { world, tenure, runs };
}

it('holds through an outage of Kafka for as long as its rounds of the other pods go on', () => {
  const { world, tenure, runs } = pod();
  runs(60);
  expect(tenure.holds()).toBe(true);
  world.time += 3000;
  expect(tenure.holds()).toBe(false);
});

it('holds through a pause that the group has waited out', () => {
  const { world, tenure } = pod();
  world.time = 4000;
  expect([tenure.holds(), tenure.isReadingBacklog]).toEqual([true, false]);
});

describe('after a freeze', () => {
  function woken() {
    const made = pod();
    const finishOldRound = made.tenure.beginRound();
    made.world.time = 20_000;
    finishOldRound();
    return made;
  }

  it('drops what waited in its sockets, and only that', () => {
    const { tenure, runs } = woken();
    expect([tenure.holds(), tenure.isReadingBacklog]).toEqual([false, true]);
    runs(1);
    expect(tenure.isReadingBacklog).toBe(false);
  });

  it("takes the group's word at once, and that of the other pods only after ten seconds", () => {
    const [confirmed, alone] = [woken(), woken()];
    confirmed.world.confirmedUntil = 25_000;
    alone.runs(9);
    expect([confirmed.tenure.holds(), alone.tenure.holds()]).toEqual([true, false]);
    alone.runs(2);
    expect(alone.tenure.holds()).toBe(true);
  });
});
