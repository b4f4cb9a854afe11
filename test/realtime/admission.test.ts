import { expect, test } from 'vitest';
import { Admission } from '../../src/realtime/control/admission.js';

const OWN_UID = 900;
const create = (settings = {}, descriptors = 10_000) =>
  new Admission({ connectionsPerUid: 3, ...settings }, OWN_UID, descriptors);
const user = (uid, ...groups) => ({ pid: 1, uid, groups });

test("root, the daemon's user and the admin group administer, and may always connect", () => {
  const admission = create({ connectGid: 10, adminGid: 20 });
  const peers = [user(0), user(OWN_UID), user(1000, 5, 20), user(1001, 10)].map((each) =>
    admission.admit(each),
  );
  expect(peers.map(({ admin }) => admin)).toEqual([true, true, true, false]);
  expect(() => admission.admit(user(1002, 5))).toThrow('only members of group 10 may connect');
});

test('each user has a share of connections and of votes, which comes back', () => {
  const admission = create();
  const [peer] = [1, 2, 3].map(() => admission.admit(user(1000)));
  expect(() => admission.admit(user(1000))).toThrow('uid 1000 has 3 connections already');
  admission.admit(user(1001));
  admission.release(peer);
  admission.admit(user(1000));

  const [giveBack] = Array.from({ length: 64 }, () => admission.take('votes', peer));
  expect(() => admission.take('votes', peer)).toThrow('64 votes already');
  giveBack();
  admission.take('votes', peer);
});

test('the last descriptors are kept for administrators', () => {
  const admission = create({ connectionsPerUid: 1000 }, 300);
  expect(() => Array.from({ length: 300 }, () => admission.admit(user(1000)))).toThrow('out of descriptors');
  expect(admission.admit(user(0)).admin).toBe(true);
});
