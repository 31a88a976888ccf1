<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
  <xsl:include href="urn:shop:names"/>
  <xsl:include href="plugin:shop:prices.xsl"/>
  <xsl:template match="item">
    <xsl:call-template name="names"/>
    <xsl:call-template name="prices"/>
    <xsl:value-of select="rebate"/>
    <xsl:value-of select="prise"/>
    <xsl:value-of select="document('rates.xml')/rates/rate"/>
  </xsl:template>
</xsl:stylesheet>
