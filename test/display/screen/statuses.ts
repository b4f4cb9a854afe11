// Made-up screens, one in each state.
const untold = { updateRateHz: null, unchangedNs: null };

export const SCREENS = [
  { name: 'DP-1', state: 'updating', updateRateHz: 24, unchangedNs: 0.25e9 },
  { name: 'DP-2', state: 'frozen', updateRateHz: 0, unchangedNs: 300e9 },
  { name: 'DP-3', state: 'unknown', ...untold },
  { name: 'DP-4', state: 'unwatched', ...untold },
  { name: 'DP-5', state: 'dark', ...untold },
  { name: 'DP-6', state: 'unplugged', ...untold },
];

/** The least snapshot that the metrics accept. */
export const SNAPSHOT_OF_SCREENS = {
  version: '0',
  uptimeNs: 0,
  realtimePriority: 0,
  refusals: 0,
  connectionCounts: {},
  compositor: null,
  displays: [],
  framesByName: [],
  screens: SCREENS,
};
