<xsl:stylesheet version="2.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="/">
    <shop><itme><xsl:value-of select="upper-case(shop/item/name)"/></itme></shop>
  </xsl:template>
</xsl:stylesheet>
