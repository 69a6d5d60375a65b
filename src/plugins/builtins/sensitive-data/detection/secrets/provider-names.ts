import { FORMATS } from './formats/index.ts';

/** Providers whose keys have no shape of their own, and other spellings of those that do. */
const KNOWN_BY_NAME_ONLY = `
  adafruit agora algolia amplitude artifactory assemblyai auth0 backblaze bamboohr beamer bigcommerce binance
  bintray bitfinex bitly bittrex browserstack bugsnag calendly chargebee cisco clerk cloudinary codacy codecov
  cohere coinbase coveralls crowdin deepgram deepl discourse dockerhub droneci ebay etsy fastly finicity finnhub
  flickr freshbooks freshdesk gcp gemini gitea gitter hashicorp hetzner ibm influxdb jenkins jira confluence kraken
  kucoin linode looker loggly mailjet mattermost meraki messagebird mistral mixpanel nexmo nytimes openweather
  opsgenie ovh paypal plivo postmark privateai pubnub pusher qdrant rapidapi reddit rollbar saucelabs sendbird
  sendinblue serpapi shodan sidekiq smartsheet snowflake sonarqube sparkpost splunk spotify squarespace sumologic travis
  travisci twitch unsplash virustotal vonage vultr weaviate webflow wordpress xray zendesk`;

/** In a variable's name these are more often ordinary words than providers. */
const ORDINARY_WORDS = new Set(
  `age axiom brave checkout courier crates defined elastic kong linear lob modal neon polar prefect ramp readme
  render resend riot runway sanity socket square together trigger voyage`.split(/\s+/),
);

/** Lower-case words that, in the name of a variable, say whose credential it holds. */
export const PROVIDER_NAMES: ReadonlySet<string> = new Set([
  ...FORMATS.map(([provider]) => provider).filter((provider) => !ORDINARY_WORDS.has(provider)),
  ...KNOWN_BY_NAME_ONLY.trim().split(/\s+/),
]);
