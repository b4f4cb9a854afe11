export const mode = (hz) => ({ id: Math.round(hz * 100), width: 1920, height: 1080, periodNs: 1e9 / hz });
