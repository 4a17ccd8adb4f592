# One pod, with a worker for each core of its limit. It needs the ConfigMap and the Secret of docs/kubernetes.md.
apiVersion: batch/v1
kind: Job
metadata:
  name: dpk-sql
spec:
  backoffLimit: 3
  podFailurePolicy:
    rules:
      # A wrong call would fail again.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: dpk-sql
          image: dpk-sql:plain
          args: [run, /pipeline/pipeline.yaml]
          envFrom:
            - secretRef: { name: dpk-sql }
          resources:
            limits: { cpu: "8", memory: 16Gi }
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
          volumeMounts:
            - { name: pipeline, mountPath: /pipeline }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: pipeline
          configMap: { name: dpk-sql }
        - name: scratch
          emptyDir: {}
