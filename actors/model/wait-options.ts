/** Options of `waitForPeer`. */
export interface WaitOptions<Alias extends string = string> {
  /** Milliseconds until it rejects with `timeout`. By default it waits until the service stops. */
  timeout?: number | undefined;
  signal?: AbortSignal | undefined;
  /** Wait for a peer that supports this application. */
  application?: Alias | undefined;
  /** Wait for a peer with this Origin-Host. */
  host?: string | undefined;
  /** Wait for a peer with this Origin-Realm. */
  realm?: string | undefined;
}
