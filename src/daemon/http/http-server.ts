import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { HttpAddress } from '../../config/values.js';
import type { Log } from '../../os/log.js';

/** Past this, the least recently served socket is closed, so slow clients cannot lock a scraper out. */
const MAX_SOCKETS = 64;
/** A socket that completes no request for this long is closed. */
const DEADLINE_MS = 10_000;
const LISTEN_RETRY_MS = 5_000;

export interface Reply {
  readonly contentType: string;
  readonly body: string;
  readonly headers?: Readonly<Record<string, string>>;
}

/** A route that throws answers 503 with the error's message. */
export type Routes = ReadonlyMap<string, () => Promise<Reply>>;

/** A read-only server. If its port is taken it keeps retrying, while the daemon serves frames as usual. */
export class HttpServer {
  private readonly server = createServer(
    // Our own deadline covers these, without a timer that wakes an idle daemon.
    { headersTimeout: 0, requestTimeout: 0, connectionsCheckingInterval: 2 ** 31 - 1 },
    (request, response) => void this.answer(request, response),
  );
  private readonly deadlines = new Map<Socket, NodeJS.Timeout>();
  private retry: NodeJS.Timeout | undefined;

  constructor(
    private readonly address: HttpAddress,
    private readonly routes: Routes,
    private readonly log: Log,
  ) {
    this.server.on('connection', (socket) => this.onConnection(socket));
  }

  /** Resolves after the first attempt to listen, whether or not it worked. */
  start(): Promise<void> {
    const { host, port } = this.address;
    const listen = (): void => void this.server.listen(port, host);
    return new Promise((resolve) => {
      this.server.on('listening', () => {
        const bound = this.server.address() as AddressInfo;
        this.log.info(`metrics at http://${host.includes(':') ? `[${host}]` : host}:${bound.port}/metrics`);
        resolve();
      });
      this.server.on('error', (error) => {
        if (this.server.listening) return;
        if (this.retry === undefined) {
          this.log.warn(
            `no metrics for now: ${error.message}; trying on, or choose another address with --metrics`,
          );
        }
        this.retry = setTimeout(listen, LISTEN_RETRY_MS);
        resolve();
      });
      listen();
    });
  }

  private onConnection(socket: Socket): void {
    const [oldest] = this.deadlines.keys();
    if (oldest !== undefined && this.deadlines.size >= MAX_SOCKETS) {
      this.forget(oldest);
      oldest.destroy();
    }
    this.renew(socket);
    socket.on('close', () => this.forget(socket));
  }

  private renew(socket: Socket): void {
    this.forget(socket);
    if (!socket.destroyed)
      this.deadlines.set(
        socket,
        setTimeout(() => socket.destroy(), DEADLINE_MS),
      );
  }

  private forget(socket: Socket): void {
    clearTimeout(this.deadlines.get(socket));
    this.deadlines.delete(socket);
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const send = (status: number, { contentType, body, headers }: Reply): void => {
      const always = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };
      response.writeHead(status, { 'Content-Type': contentType, ...always, ...headers });
      response.end(body, () => this.renew(request.socket));
    };
    const route = this.routes.get(request.url?.split('?')[0] ?? '');
    if (route === undefined)
      return send(404, plainText(`not found; try ${[...this.routes.keys()].join(' or ')}`));
    if (request.method !== 'GET' && request.method !== 'HEAD') {
      return send(405, { ...plainText('this server is read-only'), headers: { Allow: 'GET, HEAD' } });
    }
    try {
      send(200, await route());
    } catch (error) {
      send(503, plainText((error as Error).message));
    }
  }
}

export function plainText(text: string): Reply {
  return { contentType: 'text/plain; charset=utf-8', body: `${text}\n` };
}
