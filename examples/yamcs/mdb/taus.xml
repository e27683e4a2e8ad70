<?xml version="1.0" encoding="UTF-8"?>
<!-- The packets of the on-board computer that `taus serve` stands in for, and three commands to send it. -->
<SpaceSystem name="taus" xmlns="http://www.omg.org/spec/XTCE/20180204">
  <TelemetryMetaData>
    <ParameterTypeSet>
      <IntegerParameterType name="u8" signed="false"><IntegerDataEncoding sizeInBits="8"/></IntegerParameterType>
      <IntegerParameterType name="u11" signed="false"><IntegerDataEncoding sizeInBits="11"/></IntegerParameterType>
      <IntegerParameterType name="u14" signed="false"><IntegerDataEncoding sizeInBits="14"/></IntegerParameterType>
      <IntegerParameterType name="u16" signed="false"><IntegerDataEncoding sizeInBits="16"/></IntegerParameterType>
      <IntegerParameterType name="u32" signed="false"><IntegerDataEncoding sizeInBits="32"/></IntegerParameterType>
      <IntegerParameterType name="seconds" signed="false">
        <UnitSet><Unit>s</Unit></UnitSet>
        <IntegerDataEncoding sizeInBits="32"/>
      </IntegerParameterType>
      <BooleanParameterType name="flag"><IntegerDataEncoding sizeInBits="8"/></BooleanParameterType>
      <BinaryParameterType name="echo">
        <BinaryDataEncoding><SizeInBits><FixedValue>128</FixedValue></SizeInBits></BinaryDataEncoding>
      </BinaryParameterType>
    </ParameterTypeSet>
    <ParameterSet>
      <Parameter name="apid" parameterTypeRef="u11"/>
      <Parameter name="commands" parameterTypeRef="u32" shortDescription="Command frames accepted so far"/>
      <Parameter name="last_bypass" parameterTypeRef="flag" shortDescription="Whether the last one bypassed COP-1"/>
      <Parameter name="last_sequence" parameterTypeRef="u8" shortDescription="Its N(S)"/>
      <Parameter name="last_length" parameterTypeRef="u16" shortDescription="The bytes in its data field"/>
      <Parameter name="last_echo" parameterTypeRef="echo" shortDescription="The first 16 of them"/>
      <Parameter name="last_packet_count" parameterTypeRef="u14" shortDescription="The sequence count in that echo"/>
      <Parameter name="uptime" parameterTypeRef="seconds"/>
      <Parameter name="carrier_lock" parameterTypeRef="flag"/>
      <Parameter name="chip_lock" parameterTypeRef="flag"/>
      <Parameter name="code_lock" parameterTypeRef="flag" shortDescription="Whether the transponder is ranging"/>
    </ParameterSet>
    <ContainerSet>
      <SequenceContainer name="packet" abstract="true">
        <EntryList>
          <ParameterRefEntry parameterRef="apid">
            <LocationInContainerInBits referenceLocation="containerStart"><FixedValue>5</FixedValue></LocationInContainerInBits>
          </ParameterRefEntry>
          <!-- Both kinds of packet have the count after their primary header. -->
          <ParameterRefEntry parameterRef="commands">
            <LocationInContainerInBits referenceLocation="containerStart"><FixedValue>48</FixedValue></LocationInContainerInBits>
          </ParameterRefEntry>
        </EntryList>
      </SequenceContainer>
      <SequenceContainer name="acknowledgement">
        <EntryList>
          <ParameterRefEntry parameterRef="last_bypass"/>
          <ParameterRefEntry parameterRef="last_sequence"/>
          <ParameterRefEntry parameterRef="last_length"/>
          <ParameterRefEntry parameterRef="last_echo"/>
          <ParameterRefEntry parameterRef="last_packet_count">
            <LocationInContainerInBits referenceLocation="containerStart"><FixedValue>130</FixedValue></LocationInContainerInBits>
          </ParameterRefEntry>
        </EntryList>
        <BaseContainer containerRef="packet">
          <RestrictionCriteria><Comparison parameterRef="apid" value="1"/></RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
      <SequenceContainer name="housekeeping">
        <EntryList>
          <ParameterRefEntry parameterRef="uptime"/>
          <ParameterRefEntry parameterRef="carrier_lock"/>
          <ParameterRefEntry parameterRef="chip_lock"/>
          <ParameterRefEntry parameterRef="code_lock"/>
        </EntryList>
        <BaseContainer containerRef="packet">
          <RestrictionCriteria><Comparison parameterRef="apid" value="2"/></RestrictionCriteria>
        </BaseContainer>
      </SequenceContainer>
    </ContainerSet>
  </TelemetryMetaData>

  <CommandMetaData>
    <ArgumentTypeSet>
      <IntegerArgumentType name="u8" signed="false"><IntegerDataEncoding sizeInBits="8"/></IntegerArgumentType>
      <IntegerArgumentType name="u16" signed="false"><IntegerDataEncoding sizeInBits="16"/></IntegerArgumentType>
      <EnumeratedArgumentType name="switch">
        <IntegerDataEncoding sizeInBits="8"/>
        <EnumerationList>
          <Enumeration value="0" label="off"/>
          <Enumeration value="1" label="on"/>
        </EnumerationList>
      </EnumeratedArgumentType>
    </ArgumentTypeSet>
    <MetaCommandSet>
      <MetaCommand name="command" abstract="true">
        <ArgumentList><Argument name="opcode" argumentTypeRef="u8"/></ArgumentList>
        <CommandContainer name="command">
          <EntryList>
            <!-- A space packet's header, with APID 16. The link fills in the count and the length. -->
            <FixedValueEntry name="header" binaryValue="1010C0000000" sizeInBits="48"/>
            <ArgumentRefEntry argumentRef="opcode"/>
          </EntryList>
        </CommandContainer>
        <VerifierSet>
          <!-- A command is complete when the spacecraft echoes its packet's sequence count. -->
          <CompleteVerifier>
            <BooleanExpression>
              <Condition>
                <ParameterInstanceRef parameterRef="last_packet_count"/>
                <ComparisonOperator>==</ComparisonOperator>
                <ParameterInstanceRef parameterRef="/yamcs/cmdHist/ccsds-seqcount"/>
              </Condition>
            </BooleanExpression>
            <CheckWindow timeToStopChecking="PT10M" timeWindowIsRelativeTo="commandRelease"/>
          </CompleteVerifier>
        </VerifierSet>
      </MetaCommand>
      <MetaCommand name="no_op" shortDescription="Asks for nothing but the acknowledgement">
        <BaseMetaCommand metaCommandRef="command">
          <ArgumentAssignmentList><ArgumentAssignment argumentName="opcode" argumentValue="0"/></ArgumentAssignmentList>
        </BaseMetaCommand>
        <CommandContainer name="no_op">
          <EntryList/>
          <BaseContainer containerRef="command"/>
        </CommandContainer>
      </MetaCommand>
      <MetaCommand name="ping" shortDescription="Carries a number, which comes back in the echo">
        <BaseMetaCommand metaCommandRef="command">
          <ArgumentAssignmentList><ArgumentAssignment argumentName="opcode" argumentValue="1"/></ArgumentAssignmentList>
        </BaseMetaCommand>
        <ArgumentList><Argument name="number" argumentTypeRef="u16"/></ArgumentList>
        <CommandContainer name="ping">
          <EntryList><ArgumentRefEntry argumentRef="number"/></EntryList>
          <BaseContainer containerRef="command"/>
        </CommandContainer>
      </MetaCommand>
      <MetaCommand name="heater" shortDescription="An example with a choice; it is only echoed, like the others">
        <BaseMetaCommand metaCommandRef="command">
          <ArgumentAssignmentList><ArgumentAssignment argumentName="opcode" argumentValue="2"/></ArgumentAssignmentList>
        </BaseMetaCommand>
        <ArgumentList><Argument name="state" argumentTypeRef="switch"/></ArgumentList>
        <CommandContainer name="heater">
          <EntryList><ArgumentRefEntry argumentRef="state"/></EntryList>
          <BaseContainer containerRef="command"/>
        </CommandContainer>
      </MetaCommand>
    </MetaCommandSet>
  </CommandMetaData>
</SpaceSystem>
