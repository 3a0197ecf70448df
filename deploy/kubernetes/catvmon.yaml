# One pod for each shard. It needs Kubernetes 1.28 or later, for the pod-index label, and:
#   kubectl create configmap catvmon-plant --from-file=plant.yaml --from-file=subscribers.csv
#   kubectl create secret generic catvmon-secrets --from-file=secrets/
apiVersion: v1
kind: Service
metadata:
  name: catvmon
spec:
  clusterIP: None
  # A shard that is not ready must still be scraped, or nothing would say why its homes are missing.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: catvmon
  ports:
    - {name: http, port: 11550, targetPort: http}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: catvmon-a  # for a second replica of every shard, apply a copy with catvmon-b throughout
spec:
  replicas: 2  # and the N of CATVMON_SHARD below
  serviceName: catvmon
  podManagementPolicy: Parallel
  selector:
    matchLabels: &labels
      app.kubernetes.io/name: catvmon
      app.kubernetes.io/instance: catvmon-a
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      # They would set CATVMON_* variables.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 11550
        runAsGroup: 11550
        fsGroup: 11550
        seccompProfile: {type: RuntimeDefault}
      affinity:
        podAntiAffinity:
          preferredDuringSchedulingIgnoredDuringExecution:
            - weight: 100
              podAffinityTerm:
                topologyKey: kubernetes.io/hostname
                labelSelector:
                  matchLabels: {app.kubernetes.io/name: catvmon}
      containers:
        - name: catvmon
          image: catvmon:0.1.0  # built from deploy/container/Containerfile and pushed to your registry
          args: [run, /etc/catvmon/plant.yaml]
          env:
            - name: POD_INDEX
              valueFrom:
                fieldRef: {fieldPath: "metadata.labels['apps.kubernetes.io/pod-index']"}
            - {name: CATVMON_SHARD, value: $(POD_INDEX)/2}
            - {name: CATVMON_STATE_DIR, value: /var/lib/catvmon}
            - {name: CATVMON_LOG_FORMAT, value: json}
            - {name: CREDENTIALS_DIRECTORY, value: /run/catvmon-secrets}
          ports:
            - {name: http, containerPort: 11550}
          startupProbe:
            httpGet: {path: /-/healthy, port: http}
            periodSeconds: 5
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /-/healthy, port: http}
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: {path: /-/ready, port: http}
            timeoutSeconds: 10
          resources:
            # No CPU limit: a throttled daemon would take its own delay for SNMP timeouts.
            requests: {cpu: 250m, memory: 256Mi}
            limits: {memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: plant, mountPath: /etc/catvmon, readOnly: true}
            - {name: secrets, mountPath: /run/catvmon-secrets, readOnly: true}
            - {name: state, mountPath: /var/lib/catvmon}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: plant
          configMap: {name: catvmon-plant}
        - name: secrets
          secret: {secretName: catvmon-secrets, optional: true}
        - name: tmp
          emptyDir: {}
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 5Gi}
