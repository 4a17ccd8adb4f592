# For KubeRay. It needs the ConfigMap and the Secret of docs/kubernetes.md.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: dpk-sql
spec:
  entrypoint: dpk-sql run /pipeline/pipeline.yaml --ray-address auto
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: 2.61.0
    headGroupSpec:
      # The head runs the driver, and no task.
      rayStartParams: { num-cpus: "0" }
      template:
        spec:
          containers:
            - name: ray-head
              image: dpk-sql:ray
              # The workers get the stores' credentials from the driver.
              envFrom:
                - secretRef: { name: dpk-sql }
              resources:
                limits: { cpu: "2", memory: 8Gi }
              volumeMounts:
                - { name: pipeline, mountPath: /pipeline }
          volumes:
            - name: pipeline
              configMap: { name: dpk-sql }
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        minReplicas: 4
        maxReplicas: 4
        # No row goes through Ray's object store.
        rayStartParams: { object-store-memory: "100000000" }
        template:
          spec:
            containers:
              - name: ray-worker
                image: dpk-sql:ray
                resources:
                  limits: { cpu: "8", memory: 16Gi }
