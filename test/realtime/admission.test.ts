import { expect, test } from 'vitest';
import { Admission } from '../../src/realtime/control/admission.js';

const OWN_UID = 900;
const create = (settings = {}, descriptors = 10_000) =>
  new Admission({ now: () => 0 }, { connectionsPerUid: 3, ...settings }, OWN_UID, descriptors);
const user = (uid, ...groups) => ({ pid: 1, uid, groups });

test("root, the daemon's user and the admin group administer, and may always connect", () => {
  const admission = create({ connectGid: 10, adminGid: 20 });
  const peers = [user(0), user(OWN_UID), user(1000, 5, 20), user(1001, 10)].map((each) =>
    admission.admit(each),
  );
  expect(peers.map(({ peer }) => peer.admin)).toEqual([true, true, true, false]);
  expect(() => admission.admit(user(1002, 5))).toThrow('only members of group 10 may connect');
});

test('each user has a share of connections and of votes, which comes back', () => {
  const admission = create();
  const [first, { account }] = [1, 2, 3].map(() => admission.admit(user(1000)));
  expect(() => admission.admit(user(1000))).toThrow('uid 1000 has 3 connections already');
  admission.admit(user(1001));
  first.release();
  admission.admit(user(1000));

  const [giveBack] = Array.from({ length: 64 }, () => account.take('votes', 64));
  expect(() => account.take('votes', 64)).toThrow('64 votes already');
  giveBack();
  account.take('votes', 64);
});

test("a user's connections share one group of tasks, and a process's one within it", () => {
  const admission = create();
  const [first, second, otherProcess, otherUser] = [
    user(1000),
    user(1000),
    { ...user(1000), pid: 2 },
    user(1001),
  ].map((each) => admission.admit(each).tasks);
  expect([second === first, otherProcess === first]).toEqual([true, false]);
  expect([otherProcess.parent === first.parent, otherUser.parent === first.parent]).toEqual([true, false]);
});

test('a user that takes all the descriptors it can leaves some for the next, and the last for administrators', () => {
  const admission = create({ connectionsPerUid: 2048 }, 1024);
  const takeAll = (uid) => {
    let taken = 0;
    expect(() => {
      for (; ; taken++) admission.admit(user(uid));
    }).toThrow('out of descriptors');
    return taken;
  };
  expect([1000, 1001, 1002, 1003, 1004, 0].map(takeAll)).toEqual([783, 87, 9, 1, 0, 16]);
});
