<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:template match="shop"><xsl:apply-templates select="item | document(.)/*"/></xsl:template>
  <xsl:template match="item">
    <xsl:value-of select="nmae"/>
    <xsl:value-of select="item"/>
    <xsl:value-of select="price | discount"/>
    <xsl:value-of select="rebate"/>
    <xsl:value-of select="document('stock.xml')/shop/price"/>
  </xsl:template>
</xsl:stylesheet>
