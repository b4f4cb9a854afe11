import type { Snapshot } from '../../protocol/snapshot.js';
import { plainText, type Reply, type Routes } from './http-server.js';
import { renderMetrics } from './metrics.js';

/** `takeSnapshot` rejects if the timing thread does not answer. */
export function createRoutes(takeSnapshot: (detailed: boolean) => Promise<Snapshot>): Routes {
  return new Map<string, () => Promise<Reply>>([
    ['/metrics', () => takeSnapshot(false).then(renderMetrics)],
    // A display that is off or stalled counts as healthy, since restarting the daemon would not help it.
    ['/healthz', () => takeSnapshot(false).then(() => plainText('ok'))],
    ['/', livePage],
    [
      '/page.json',
      async () => {
        const { pageView } = await import('../../web/page-view.js');
        return { contentType: 'application/json', body: JSON.stringify(pageView(await takeSnapshot(true))) };
      },
    ],
  ]);
}

/** Imported at the first visit, since most daemons never get one. */
async function livePage(): Promise<Reply> {
  const { LIVE_PAGE, CONTENT_POLICY } = await import('../../web/live-page.js');
  const headers = { 'Content-Security-Policy': CONTENT_POLICY };
  return { contentType: 'text/html; charset=utf-8', body: LIVE_PAGE, headers };
}
