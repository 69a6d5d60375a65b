import { expect, it } from 'vitest';
import { renderChildren } from '../../../src/operator/children/render.ts';
import { compileYaml, manifestsFromYaml } from '../../support/manifests.ts';
import { aGateway, yamlOf } from '../../support/objects.ts';

it("a gateway's pod can write the store's file under /tmp, though its root is read-only", () => {
  const yaml = yamlOf(aGateway());
  const { gateways, configMaps } = manifestsFromYaml(yaml);
  const settings = { image: 'hookgate', namespace: 'hookgate-system' };
  const children = renderChildren(
    gateways[0]!,
    compileYaml(yaml, { target: 'cluster' }),
    configMaps,
    settings,
  );

  const pod = JSON.parse(JSON.stringify(children.find(({ kind }) => kind === 'Deployment'))).spec.template
    .spec;
  const [container] = pod.containers;

  expect(container.securityContext.readOnlyRootFilesystem).toBe(true);
  expect(container.volumeMounts).toContainEqual({ name: 'scratch', mountPath: '/tmp' });
  expect(pod.volumes).toContainEqual({ name: 'scratch', emptyDir: {} });
});
