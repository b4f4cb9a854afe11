// What each socket of a flood sends: `params` of its connect, if it makes one, then `first`, and `again` for ever.
const call = (method, params) => ({ jsonrpc: '2.0', id: 1, method, params });
const asLine = (value) => `${JSON.stringify(value)}\n`;
export const request = (method, params) => asLine(call(method, params));

const json = () => ({});
const tube = () => ({ transport: 'tube' });
const spread = (transport) => (index) => ({ transport, workDurationNs: (index * 257_000) % 16e6 });
const everyVsync = request('setVsyncRate', { rate: 1 });
const prediction = { startNs: '1', deadlineNs: '2', expectedPresentNs: '3' };

/** An administrator has no budget of events, so the floods that need one to bound them are marked. */
export const FLOODS = {
  status: { params: json, again: request('status') },
  batches: { params: json, again: asLine(Array(32).fill(call('getLatestVsyncEventData'))) },
  'huge lines': { params: json, again: request('setLayer', { x: Array(3000).fill({}) }) },
  garbage: { params: json, again: '{]\n' },
  reports: { params: json, again: request('reportFrame', { prediction }) },
  requestNextVsync: { params: json, again: request('requestNextVsync') },
  churn: { params: tube, first: everyVsync, churn: true },
  'deaf tubes': { params: spread('tube'), first: everyVsync, deaf: true },
  tubes: { params: tube, first: everyVsync, needsBudget: true },
  'spread json': { params: spread('json'), first: everyVsync, needsBudget: true },
  'tubes and requests': { params: tube, first: everyVsync, again: request('getDisplay'), needsBudget: true },
};
