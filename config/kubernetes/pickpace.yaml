# Two replicas that share the sources. Fill the Secret in, and name the image that you built from the Dockerfile.
apiVersion: v1
kind: Secret
metadata: { name: pickpace }
stringData:
  REDIS_URL: redis://pickpace:change-me@redis:6379
  ADMIN_TOKEN: change-me
  WMS_TOKEN: change-me
---
apiVersion: v1
kind: ConfigMap
metadata: { name: pickpace }
data:
  pickpace.yaml: |
    redis: { url: "${REDIS_URL}" }
    server: { host: 0.0.0.0, token: "${ADMIN_TOKEN}" }
    sources:
      dc1:
        base_url: https://wms.example.com/api
        auth: { type: bearer, token: "${WMS_TOKEN}" }
        endpoints:
          picks:
            request: { path: /picks, query: { since: "{{since}}", offset: "{{offset}}", limit: "{{size}}" } }
            response: { records: results }
            paging: { type: offset, size: 500 }
            incremental: { field: last_updated_ts }
            key: [id]
            schema: pick
            velocity: picks
---
apiVersion: apps/v1
kind: Deployment
metadata: { name: pickpace }
spec:
  replicas: 2
  selector:
    matchLabels: { app: pickpace }
  template:
    metadata:
      labels: { app: pickpace }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      automountServiceAccountToken: false
      securityContext: { runAsNonRoot: true, seccompProfile: { type: RuntimeDefault } }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: pickpace }
      containers:
        - name: pickpace
          image: pickpace # the image that you built, with your registry and tag
          envFrom:
            - secretRef: { name: pickpace }
          ports:
            - { name: http, containerPort: 9464 }
          volumeMounts:
            - { name: config, mountPath: /etc/pickpace, readOnly: true }
            - { name: tmp, mountPath: /tmp }
          startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 30 }
          # Liveness ignores Redis: a restart would not fix it.
          livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 5 }
          readinessProbe: { httpGet: { path: /readyz, port: http }, timeoutSeconds: 3 }
          # No CPU limit: throttling would blur the latency that the pace is set by.
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
      volumes:
        - { name: config, configMap: { name: pickpace } }
        # An uploaded slots file is kept here while it is read.
        - { name: tmp, emptyDir: { sizeLimit: 256Mi } }
---
apiVersion: v1
kind: Service
metadata: { name: pickpace }
spec:
  selector: { app: pickpace }
  ports:
    - { name: http, port: 9464, targetPort: http }
