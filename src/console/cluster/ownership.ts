import { z } from 'zod';

const marks = z.record(z.string(), z.string()).default({});

export const ownershipMarks = z.object({
  labels: marks,
  annotations: marks,
  managedFields: z.array(z.object({ manager: z.string().optional() })).default([]),
  ownerReferences: z
    .array(z.object({ kind: z.string(), name: z.string(), controller: z.boolean().optional() }))
    .default([]),
});

/** Flux and Argo CD come before Helm, whose marks the charts that they install have too. */
const OWNERS = [
  {
    owner: 'Flux',
    key: /^(kustomize|helm)\.toolkit\.fluxcd\.io\/name$/,
    manager: /^(kustomize|helm)-controller$/,
  },
  { owner: 'Argo CD', key: /^argocd\.argoproj\.io\/(tracking-id|instance)$/, manager: /^argocd/ },
  { owner: 'Helm', key: /^meta\.helm\.sh\/release-name$/, manager: /^helm$/i },
];

/** What would undo a write to an object, if anything. */
export function ownerOf(metadata: z.infer<typeof ownershipMarks>): string | undefined {
  const { labels, annotations, managedFields, ownerReferences } = metadata;
  const keys = Object.keys({ ...labels, ...annotations });
  const known = OWNERS.find(
    ({ key, manager }) =>
      keys.some((each) => key.test(each)) || managedFields.some((each) => manager.test(each.manager ?? '')),
  );
  const controller = ownerReferences.find((reference) => reference.controller);
  return (
    known?.owner ??
    labels['app.kubernetes.io/managed-by'] ??
    (controller && `${controller.kind} ${controller.name}`)
  );
}
