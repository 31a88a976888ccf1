<order total="12">
  <line item="pen" price="2.50"/>
  <line price="10"/>
</order>
