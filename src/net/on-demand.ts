import type { RequestListener } from 'node:http';

/** Loads an app at its first request, so that a program does not wait for it to start. */
export function onDemand(
  load: () => Promise<RequestListener>,
  report: (error: unknown) => void,
): RequestListener {
  let loading: Promise<RequestListener> | undefined;
  return (request, response) => {
    (loading ??= load())
      .then((app) => app(request, response))
      .catch((error: unknown) => {
        report(error);
        response.destroy();
      });
  };
}
