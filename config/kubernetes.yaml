# shouldlog as a native sidecar (Kubernetes 1.29 or later). Put your own two images in.
apiVersion: v1
kind: ConfigMap
metadata:
  name: shouldlog-policy
data:
  policy.yaml: |
    auditConfigs:
    - service: allServices
      auditLogConfigs:
      - logType: ADMIN_READ
      - logType: DATA_WRITE
      - logType: DATA_READ
        exemptedMembers: [user:jose@example.com]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: my-service
spec:
  replicas: 2
  selector:
    matchLabels: {app: my-service}
  template:
    metadata:
      labels: {app: my-service}
    spec:
      initContainers:
      - name: shouldlog
        image: shouldlog:0.2.0
        # This makes it a sidecar: ready before the service starts, and stopped after it.
        restartPolicy: Always
        env:
        # For this pod only. To scrape /metrics, listen on 0.0.0.0 and set a query token.
        - {name: SHOULDLOG_LISTEN, value: "127.0.0.1:8080"}
        - {name: SHOULDLOG_POLICY, value: /policy/policy.yaml}
        # Further keys of the ConfigMap can be named in SHOULDLOG_GROUPS, SHOULDLOG_METHODS and SHOULDLOG_REQUIRE.
        # With this, a policy that is pasted from gcloud without its ancestors gives answers that are not certain.
        - {name: SHOULDLOG_STRICT, value: "true"}
        # Behind a mesh every peer looks like loopback, so no write is accepted at all.
        - {name: SHOULDLOG_READ_ONLY, value: "true"}
        # A ConfigMap holds no more. This also bounds a dry run, which a read-only service still takes.
        - {name: SHOULDLOG_MAX_DOCUMENT_SIZE, value: 1MiB}
        # Memory that one load has freed then serves the next.
        - {name: MALLOC_ARENA_MAX, value: "1"}
        volumeMounts:
        # Not a subPath: Kubernetes never updates one.
        - {name: policy, mountPath: /policy, readOnly: true}
        # The kubelet's HTTP probes cannot reach the pod's loopback address.
        startupProbe:
          exec: {command: [/shouldlog, health, --ready]}
          periodSeconds: 1
          timeoutSeconds: 5
          failureThreshold: 60
        readinessProbe:
          exec: {command: [/shouldlog, health, --ready]}
          timeoutSeconds: 5
        livenessProbe:
          exec: {command: [/shouldlog, health]}
          timeoutSeconds: 5
        # The limit is for dry runs of Terraform source at the size above: see docs/operations.md#memory.
        resources:
          requests: {cpu: 20m, memory: 32Mi}
          limits: {cpu: "1", memory: 768Mi}
        securityContext:
          runAsNonRoot: true
          readOnlyRootFilesystem: true
          allowPrivilegeEscalation: false
          capabilities: {drop: [ALL]}
          seccompProfile: {type: RuntimeDefault}
      containers:
      - name: service
        image: my-service:1.0.0
        env:
        - {name: AUDIT_DECISIONS_URL, value: "http://127.0.0.1:8080/should-log"}
      volumes:
      - name: policy
        configMap: {name: shouldlog-policy}
