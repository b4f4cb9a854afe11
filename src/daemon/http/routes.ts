import type { Snapshot } from '../../protocol/snapshot.js';
import { plainText, type Reply, type Routes } from './http-server.js';

/** Both reject if the timing thread does not answer. */
interface TimingThread {
  takeSnapshot(detailed: boolean): Promise<Snapshot>;
  checkAlive(): Promise<void>;
}

/** Each route imports its code at the first visit, which keeps it out of the start-up. */
export function createRoutes(timing: TimingThread): Routes {
  return new Map<string, () => Promise<Reply>>([
    [
      '/metrics',
      shared(async () => {
        const { renderMetrics } = await import('./metrics.js');
        return renderMetrics(await timing.takeSnapshot(false));
      }),
    ],
    // A display that is off or stalled counts as healthy, since restarting the daemon would not help it.
    ['/healthz', () => timing.checkAlive().then(() => plainText('ok'))],
    ['/', livePage],
    [
      '/page.json',
      shared(async () => {
        const { pageView } = await import('../../web/page-view.js');
        return {
          contentType: 'application/json',
          body: JSON.stringify(pageView(await timing.takeSnapshot(true))),
        };
      }),
    ],
  ]);
}

/** Requests that come while a reply is being made get that same reply. */
function shared(makeReply: () => Promise<Reply>): () => Promise<Reply> {
  let open: Promise<Reply> | undefined;
  return (): Promise<Reply> => {
    open ??= makeReply().finally(() => {
      open = undefined;
    });
    return open;
  };
}

async function livePage(): Promise<Reply> {
  const { LIVE_PAGE, CONTENT_POLICY } = await import('../../web/live-page.js');
  const headers = { 'Content-Security-Policy': CONTENT_POLICY };
  return { contentType: 'text/html; charset=utf-8', body: LIVE_PAGE, headers };
}
