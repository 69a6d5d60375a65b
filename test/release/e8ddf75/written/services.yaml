# The Secret "servers" is added for each run, with the addresses of its PostgreSQL and Redis.
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth: { apiKeys: [] }
  database: { urlFrom: { secretKeyRef: { name: servers, key: postgres } } }
  redis: { urlFrom: { secretKeyRef: { name: servers, key: redis } } }
---
apiVersion: hookgate.dev/v1alpha1
kind: Tenant
metadata: { name: acme }
spec:
  gatewayRef: { name: main }
  apiKeys: [{ user: ann, secretKeyRef: { name: keys, key: acme } }]
  database:
    migrations: { configMapRef: { name: migrations } }
    seeds: { configMapRef: { name: seeds } }
---
apiVersion: v1
kind: Secret
metadata: { name: keys }
stringData: { acme: acme-key }
---
apiVersion: v1
kind: ConfigMap
metadata: { name: migrations }
data:
  001-notes.sql: CREATE TABLE notes (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, text text NOT NULL);
---
apiVersion: v1
kind: ConfigMap
metadata: { name: seeds }
data:
  notes.sql: INSERT INTO notes (text) VALUES ('from the seed');
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: notes }
spec:
  gatewayRef: { name: main }
  module:
    configMapRef: { name: notes }
    permissions: [service:db:*, service:cache:*, service:scheduler:*]
---
apiVersion: v1
kind: ConfigMap
metadata: { name: notes }
data:
  main.js: |
    const actions = {
      async store(_payload, { db, cache, scheduler }) {
        await db.query('INSERT INTO notes (text) VALUES ($1)', ['from the release']);
        await cache.set('settings', { theme: 'dark', sizes: [1, 2.5] }, 0);
        await cache.increment('visits', 3, 0);
        await scheduler.add({ name: 'hourly', action: 'remind', everySeconds: 3600, payload: { about: 'notes' } });
        await scheduler.add({ name: 'paused', action: 'remind', cron: '0 3 * * *' });
        await scheduler.pause('paused');
        return {};
      },
      query: ({ sql }, { db }) => db.query(sql),
      cached: async (_payload, { cache }) => ({
        settings: await cache.get('settings'),
        visits: await cache.increment('visits'),
      }),
      jobs: async (_payload, { scheduler }) => ({ jobs: await scheduler.jobs() }),
      remind: async (payload, { cache }) => (await cache.set('reminded', payload), {}),
      reminded: async (_payload, { cache }) => ({ reminded: await cache.get('reminded') }),
    };
    export default { handle: (action, payload, context) => actions[action](payload, context) };
