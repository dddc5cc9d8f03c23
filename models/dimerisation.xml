<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="dimerisation" name="Dimerisation" substanceUnits="item" extentUnits="item" timeUnits="second" volumeUnits="litre">
    <notes>
      <body xmlns="http://www.w3.org/1999/xhtml">
        <p>Monomers pair up and dimers fall apart, written as one reversible reaction. It teaches
          how a law becomes propensities: the net rate is split into two directions, k_on M^2
          becomes k_on M (M - 1) because a molecule cannot pair with itself, and M + 2 D is
          conserved. Lower init(M) to see the closures part from the simulation.</p>
        <p>Try: vary k_on and init(M), and require cv(D) &lt; 0.15.</p>
      </body>
    </notes>
    <listOfCompartments>
      <compartment id="cell" spatialDimensions="3" size="1" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="M" name="monomer" compartment="cell" initialAmount="60" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="D" name="dimer" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k_on" name="association" value="0.05" constant="true"/>
      <parameter id="k_off" name="dissociation" value="1" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="pairing" reversible="true">
        <listOfReactants>
          <speciesReference species="M" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="D" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cell </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> k_on </ci>
                  <apply>
                    <power/>
                    <ci> M </ci>
                    <cn type="integer"> 2 </cn>
                  </apply>
                </apply>
                <apply>
                  <times/>
                  <ci> k_off </ci>
                  <ci> D </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
