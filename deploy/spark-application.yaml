# For the Kubeflow Spark Operator, 2.1 or later. It needs the ConfigMap and the Secret of docs/kubernetes.md.
apiVersion: sparkoperator.k8s.io/v1beta2
kind: SparkApplication
metadata:
  name: dpk-sql
spec:
  type: Python
  mode: cluster
  sparkVersion: 4.3.0
  image: dpk-sql:spark
  mainApplicationFile: local:///opt/dpk-sql/lib/node_modules/dpk-sql/python/submit.py
  arguments: [run, /pipeline/pipeline.yaml]
  sparkConf:
    # Tasks are sized for the executors that are there at the start.
    spark.scheduler.minRegisteredResourcesRatio: "1"
  driver:
    cores: 2
    memory: 1g
    # Node's memory lies outside Java's heap.
    memoryOverhead: 7g
    serviceAccount: spark-operator-spark
    template:
      spec:
        containers:
          - name: spark-kubernetes-driver
            # The executors get the stores' credentials from the driver.
            envFrom:
              - secretRef: { name: dpk-sql }
            volumeMounts:
              - { name: pipeline, mountPath: /pipeline }
        volumes:
          - name: pipeline
            configMap: { name: dpk-sql }
  executor:
    instances: 4
    cores: 8
    coreLimit: "8"
    memory: 1g
    memoryOverhead: 15g
