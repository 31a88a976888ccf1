<order total="12.50">
  <line item="pen" price="2.50"/>
  <line price="10"><note>Postage</note></line>
</order>
