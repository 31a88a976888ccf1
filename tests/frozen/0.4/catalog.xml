<catalog xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
  <uri name="urn:shop:names" uri="parts/names.xsl"/>
</catalog>
