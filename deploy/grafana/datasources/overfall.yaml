# Written by `overfall grafana export`. Change the settings and export again.
apiVersion: 1
datasources:
- name: Overfall race
  uid: overfall-129ce5-influx
  type: influxdb
  access: proxy
  url: http://influxdb:8086
  jsonData:
    dbName: overfall
    httpMode: GET
    httpHeaderName1: Authorization
  secureJsonData:
    httpHeaderValue1: Token $INFLUX_TOKEN
