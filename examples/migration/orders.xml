<orders>
  <order id="1041">
    <customer>Hollin Nurseries</customer>
    <fax>555 0134</fax>
    <line count="40">Hawthorn whip</line>
    <line count="2">Billhook</line>
  </order>
</orders>
