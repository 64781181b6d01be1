{{- range $name := list "tas" "dcsf" "mf" }}
{{- $own := get $.Values $name }}
{{- $it := dict "root" $ "name" $name }}
{{- if $own.autoscaling.enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  {{- include "sidetone.metadata" $it | nindent 2 }}
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: {{ include "sidetone.name" $it }} }
  minReplicas: {{ int $own.autoscaling.minReplicas }}
  maxReplicas: {{ int $own.autoscaling.maxReplicas }}
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: {{ int $own.autoscaling.targetCpuPercent }} }
  {{- /* Each step moves calls, and a pod that has just started is busy for a while. */}}
  behavior:
    scaleUp:
      stabilizationWindowSeconds: 60
      policies: [{ type: Pods, value: 2, periodSeconds: 60 }]
    scaleDown:
      stabilizationWindowSeconds: 600
      policies: [{ type: Pods, value: 1, periodSeconds: 300 }]
{{- end }}
{{- if $own.disruptionBudget.enabled }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "sidetone.metadata" $it | nindent 2 }}
spec:
  maxUnavailable: {{ int $own.disruptionBudget.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "sidetone.selector" $it | nindent 6 }}
{{- end }}
{{- end }}
