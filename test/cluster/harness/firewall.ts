import { onClusterNetwork } from './namespaces.ts';
import { run } from './shell.ts';

const TABLE = 'ip hookgate-test';

const nft = (script: string) => run(onClusterNetwork('nft', '--file', '-'), { stdin: script });

/**
 * Drops what other pods send to one port of a pod, as a NetworkPolicy would, until the returned function is called.
 * The kubelet and the tests are on the node, so they still reach it. The rule is in the cluster's own network namespace.
 */
export async function cutOffPort(podAddress: string, port: number): Promise<() => Promise<void>> {
  await nft(`table ${TABLE} {
    chain forward {
      type filter hook forward priority 0;
      ip daddr ${podAddress} tcp dport ${port} drop
    }
  }\n`);
  return async () => {
    // Adding it first lets this be called twice.
    await nft(`add table ${TABLE}\ndelete table ${TABLE}\n`);
  };
}
